#include "replica/sync/load.h"

#include "replica/selective/pins.h"
#include "replica/store/content.h"

struct load *load_new(struct engine *engine, uint64_t volume, bool is_urgent)
{
    struct load *load = g_new0(struct load, 1);
    load->transfer = transfer_new(engine, volume, volume);
    load->transfer->is_urgent = is_urgent;
    load->contents = g_array_new(FALSE, FALSE, sizeof(struct content));
    load->demands = g_ptr_array_new();
    return load;
}

void load_add(struct load *load, const struct content *content, struct demand *demand)
{
    g_array_append_vals(load->contents, content, 1);
    g_ptr_array_add(load->demands, demand);
}

/* What no row names is wanted for a version that is about to be made. Until then it is cached. */
static bool keep(struct replica *replica, const struct content *content)
{
    const struct shelf *shelf = replica_shelf(replica);
    if (!content_is_stored_for(shelf->store, shelf->volume, content)) {
        return false;
    }
    if (!stock_keep(shelf, content)) {
        cache_add_content(shelf->store, shelf->volume, content);
    }
    blocks_release(shelf->store, shelf->volume, &content->root);
    return true;
}

static void keep_arrivals(struct load *load)
{
    struct transfer *transfer = load->transfer;
    struct site *site = transfer->engine->site;
    site_enter(site);
    struct replica *replica = site_replica(site, transfer->volume);
    for (guint i = load->contents->len; replica && i-- > 0;) {
        const struct content *content = &g_array_index(load->contents, struct content, i);
        if (transfer_wants(transfer, content)) {
            continue;
        }
        if (keep(replica, content)) {
            load->kept_bytes += load->has_looked ? content->size : 0;
            struct demand *demand = g_ptr_array_remove_index_fast(load->demands, i);
            g_array_remove_index_fast(load->contents, i);
            if (demand) {
                demand_end(site, demand, 0);
            }
        } else if (!load->has_looked) {
            transfer_add(transfer, 0, content);
        }
    }
    int code = site_leave(site, NULL);
    transfer->failure = transfer->failure != 0 ? transfer->failure : replica ? code : ESTALE;
    load->finished = transfer->contents;
    load->has_looked = true;
}

bool load_advance(struct load *load)
{
    struct transfer *transfer = load->transfer;
    transfer_advance(transfer);
    if (!load->has_looked || load->finished != transfer->contents) {
        keep_arrivals(load);
    }
    while (transfer->failure == 0 && transfer_request(transfer)) {
    }
    bool has_ended =
        transfer->failure != 0 || (!transfer_is_waiting(transfer) && transfer->queue.length == 0);
    if (has_ended && load->contents->len > 0) {
        keep_arrivals(load);
    }
    return has_ended;
}

void load_free(struct load *load, int code)
{
    struct engine *engine = load->transfer->engine;
    store_begin(engine->store, STORE_READ);
    EACH (demand, demand, load->demands) {
        if (demand) {
            demand_end(engine->site, demand, code);
        }
    }
    store_end(engine->store, NULL);
    transfer_free(load->transfer);
    g_ptr_array_unref(load->demands);
    g_array_unref(load->contents);
    g_free(load);
}
