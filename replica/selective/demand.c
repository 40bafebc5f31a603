#include "replica/selective/demand.h"

#include "replica/selective/pins.h"
#include "replica/selective/read_ahead.h"
#include "replica/state.h"
#include "replica/store/content.h"
#include "replica/wait.h"

/* All of one read must be in the cache at once. */
#define PIECE_BYTES ((size_t)1 << 20)
#define CACHE_BYTES_MIN (UINT64_C(8) << 20)

/* Beyond this many open demands, reading ahead would only delay those that someone waits for. */
#define READ_AHEAD_DEMANDS_MAX 64

struct demands {
    GHashTable *open;  /* owns them */
    GHashTable *whole; /* some of those, by root */
    GQueue fresh;
    int refusal;
    struct read_ahead read_ahead;
};

static void demand_free(void *pointer)
{
    struct demand *demand = pointer;
    wait_unref(demand->wait);
    g_free(demand);
}

struct demands *demands_new(void)
{
    struct demands *demands = g_new0(struct demands, 1);
    demands->open = g_hash_table_new_full(NULL, NULL, demand_free, NULL);
    demands->refusal = EWOULDBLOCK;
    demands->whole = block_table_new(NULL, NULL);
    return demands;
}

void demands_free(struct demands *demands)
{
    g_queue_clear(&demands->fresh);
    g_hash_table_unref(demands->whole);
    g_hash_table_unref(demands->open);
    g_free(demands);
}

uint64_t site_cache_limit(const struct site *site)
{
    return MAX(site->settings.cache_bytes, CACHE_BYTES_MIN);
}

bool site_can_cache(const struct site *site, uint64_t size)
{
    return size <= site_cache_limit(site) / 2;
}

static struct demand *add_demand(struct site *site, const struct cache_range *range)
{
    struct demand *demand = g_new(struct demand, 1);
    *demand = (struct demand){.range = *range, .wait = wait_new()};
    if (site->demands->refusal != 0) {
        wait_end(demand->wait, site->demands->refusal);
    }
    g_hash_table_add(site->demands->open, demand);
    g_queue_push_tail(&site->demands->fresh, demand);
    site->records_changed = true;
    return demand;
}

static struct demand *obtain_whole(struct replica *replica, const struct content *content)
{
    GHashTable *whole = replica->site->demands->whole;
    struct demand *demand = g_hash_table_lookup(whole, &content->root);
    if (demand == NULL || demand->range.volume != replica->id ||
        demand->range.content.size != content->size) {
        demand = add_demand(replica->site,
                            &(struct cache_range){replica->id, *content, 0, content->size});
        demand->is_whole = true;
        g_hash_table_replace(whole, &demand->range.content.root, demand);
    }
    return demand;
}

struct demand *demand_take(struct site *site)
{
    return g_queue_pop_head(&site->demands->fresh);
}

void demand_end(struct site *site, struct demand *demand, int code)
{
    struct demands *demands = site->demands;
    wait_end(demand->wait, code);
    if (g_hash_table_lookup(demands->whole, &demand->range.content.root) == demand) {
        g_hash_table_remove(demands->whole, &demand->range.content.root);
    }
    g_hash_table_remove(demands->open, demand);
}

static void refuse(void *demand, void *value G_GNUC_UNUSED, void *demands)
{
    wait_end(((struct demand *)demand)->wait, ((struct demands *)demands)->refusal);
}

void site_refuse_demands(struct site *site, int code)
{
    store_begin(site->store, STORE_READ);
    site->demands->refusal = code;
    if (code != 0) {
        g_hash_table_foreach(site->demands->open, refuse, site->demands);
    }
    store_end(site->store, NULL);
}

static void read_ahead(struct site *site, struct cache_range range)
{
    struct demands *demands = site->demands;
    uint64_t share = cache_share_of_disk(site->store);
    uint64_t room = MIN(site_cache_limit(site), share);
    read_ahead_note(&demands->read_ahead, &range);
    while (g_hash_table_size(demands->open) < READ_AHEAD_DEMANDS_MAX &&
           read_ahead_next(&demands->read_ahead, &range, room / 4)) {
        if (!cache_has_range(site->store, &range)) {
            add_demand(site, &range);
        }
    }
}

static int obtain_range(struct volume_call *call, const struct cache_range *range)
{
    struct site *site = call->site;
    if (!cache_has_range(site->store, range)) {
        int code = call_may_wait(call);
        return code != 0 ? code : call_wait_for(call, add_demand(site, range)->wait);
    }
    if (range->content.size > range->length) {
        read_ahead(site, *range);
    }
    return 0;
}

int demand_range(struct volume_call *call, struct replica *replica, const struct content *content,
                 uint64_t offset, size_t count)
{
    if (!replica->selection->has_gaps || offset >= content->size) {
        return 0;
    }
    return obtain_range(call, &(struct cache_range){replica->id, *content, offset, count});
}

int demand_whole(struct volume_call *call, struct replica *replica, const struct content *content)
{
    if (!replica->selection->has_gaps || stock_keep(&replica->shelf, content) ||
        content_is_stored_for(replica->site->store, replica->id, content)) {
        return 0;
    }
    int code = call_may_wait(call);
    return code != 0 ? code : call_wait_for(call, obtain_whole(replica, content)->wait);
}

bool demand_revival(struct replica *replica, const struct content *content)
{
    struct stock_item item;
    if (content_is_stored_for(replica->site->store, replica->id, content) ||
        (stock_get(&replica->shelf, content, &item) && item.shown > 0)) {
        return true;
    }
    obtain_whole(replica, content);
    return false;
}

static void add_wait(void *root G_GNUC_UNUSED, void *demand, void *waits)
{
    g_ptr_array_add(waits, wait_ref(((struct demand *)demand)->wait));
}

bool site_await_contents(struct site *site, unsigned *tries, GError **error)
{
    if (*error == NULL || (*error)->code != ENODATA || ++*tries > 1) {
        return false;
    }
    g_autoptr(GPtrArray) waits = g_ptr_array_new_with_free_func((GDestroyNotify)wait_unref);
    store_begin(site->store, STORE_READ);
    g_hash_table_foreach(site->demands->whole, add_wait, waits);
    store_end(site->store, NULL);
    for (guint index = 0; index < waits->len; index++) {
        wait_block(waits->pdata[index]);
    }
    g_clear_error(error);
    return true;
}

/* A conflict's log can name a content that this replica never showed, so all are looked for. */
static int read_piece(struct volume_call *call, const struct cache_range *range, void *buffer)
{
    struct site *site = call->site;
    site_begin(site, STORE_READ);
    int code = obtain_range(call, range);
    if (code == 0) {
        code = content_read(site->store, &range->content, NULL, range->offset, buffer,
                            range->length, false);
        site_resume(site);
    }
    int failure = site_leave(site, NULL);
    return failure != 0 ? failure : code;
}

int site_read_content(struct site *site, uint64_t volume, const struct content *content,
                      uint64_t offset, void *buffer, size_t count)
{
    struct volume_call call = {.site = site};
    int code = 0;
    for (size_t done = 0; code == 0 && done < count; done += PIECE_BYTES) {
        struct cache_range range = {volume, *content, offset + done,
                                    MIN(count - done, PIECE_BYTES)};
        do {
            code = read_piece(&call, &range, (char *)buffer + done);
        } while (call_has_waited(&call));
    }
    return code;
}
