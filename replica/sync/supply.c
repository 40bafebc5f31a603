#include "replica/sync/supply.h"

#include "replica/sync/inquiry.h"
#include "replica/sync/load.h"
#include "replica/sync/upkeep.h"

#define LOADS_MAX 64

struct supply *supply_new(struct engine *engine)
{
    struct supply *supply = g_new0(struct supply, 1);
    supply->inquiries = g_ptr_array_new();
    supply->relays = g_ptr_array_new_with_free_func(relay_free);
    supply->readings = g_ptr_array_new();
    supply->coming = block_table_new(g_free, NULL);
    supply->loads = g_ptr_array_new();
    site_refuse_demands(engine->site, 0);
    return supply;
}

void supply_free(struct engine *engine)
{
    struct supply *supply = engine->supply;
    site_refuse_demands(engine->site, EWOULDBLOCK);
    EACH (load, load, supply->loads) {
        load_free(load, EWOULDBLOCK);
    }
    store_begin(engine->store, STORE_READ);
    readings_cancel(engine);
    for (struct demand *demand; (demand = g_queue_pop_head(&supply->whole)) != NULL;) {
        demand_end(engine->site, demand, EWOULDBLOCK);
    }
    store_end(engine->store, NULL);
    g_ptr_array_unref(supply->loads);
    g_hash_table_unref(supply->coming);
    g_ptr_array_unref(supply->readings);
    g_ptr_array_unref(supply->relays);
    g_ptr_array_unref(supply->inquiries);
    g_free(supply);
}

static void take_demands(struct engine *engine)
{
    store_begin(engine->store, STORE_READ);
    for (struct demand *demand; (demand = demand_take(engine->site)) != NULL;) {
        if (demand->is_whole) {
            g_queue_push_tail(&engine->supply->whole, demand);
        } else {
            reading_start(engine, demand);
        }
    }
    store_end(engine->store, NULL);
}

static void start_load(struct engine *engine)
{
    GQueue *whole = &engine->supply->whole;
    uint64_t volume = ((const struct demand *)whole->head->data)->range.volume;
    struct load *load = load_new(engine, volume, true);
    while (whole->head && ((const struct demand *)whole->head->data)->range.volume == volume &&
           load->contents->len < LOAD_CONTENTS_MAX) {
        struct demand *demand = g_queue_pop_head(whole);
        load_add(load, &demand->range.content, demand);
    }
    g_ptr_array_add(engine->supply->loads, load);
}

static void advance_loads(struct engine *engine)
{
    struct supply *supply = engine->supply;
    while (supply->whole.head && supply->loads->len < LOADS_MAX) {
        start_load(engine);
    }
    for (guint i = supply->loads->len; i-- > 0;) {
        struct load *load = supply->loads->pdata[i];
        if (load_advance(load)) {
            struct membership *membership = membership_find(engine, load->transfer->volume);
            if (membership) {
                upkeep_note_load(membership, load->transfer->failure);
            }
            g_ptr_array_remove_index(supply->loads, i);
            load_free(load, load->transfer->failure == ENOSPC ? ENOSPC : EIO);
            engine_continue(engine);
        }
    }
}

void supply_advance(struct engine *engine)
{
    struct supply *supply = engine->supply;
    EACH (inquiry, inquiry, supply->inquiries) {
        inquiry_advance(inquiry);
    }
    relays_advance(engine);
    take_demands(engine);
    readings_advance(engine);
    advance_loads(engine);
    engine->busy |= supply->inquiries->len > 0;
}

bool supply_is_loading(const struct engine *engine, uint64_t volume)
{
    EACH (load, load, engine->supply->loads) {
        if (load->transfer->volume == volume) {
            return true;
        }
    }
    return false;
}
