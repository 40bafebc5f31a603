/* Fetching the blocks of a range into the cache, one level of its hash tree after another. */
#include "replica/sync/inquiry.h"
#include "replica/sync/parcel.h"
#include "replica/sync/supply.h"
#include "replica/sync/terms.h"

/* On a disk too full for one read, its blocks would evict each other for ever. */
#define SHRINKINGS_MAX 16

struct reading {
    struct demand *demand;
    struct inquiry *inquiry;
    struct hash awaited; /* a block that another reading has asked for, or a hole */
    int failure;
    unsigned shrinkings;
};

void reading_start(struct engine *engine, struct demand *demand)
{
    struct reading *reading = g_new0(struct reading, 1);
    reading->demand = demand;
    g_ptr_array_add(engine->supply->readings, reading);
}

static bool is_coming(const struct engine *engine, const struct reading *reading,
                      const struct hash *hash)
{
    const struct inquiry *inquiry = g_hash_table_lookup(engine->supply->coming, hash);
    return inquiry && inquiry->volume == reading->demand->range.volume;
}

static void drop_inquiry(struct engine *engine, struct reading *reading)
{
    GHashTable *coming = engine->supply->coming;
    for (guint i = 0; reading->inquiry && i < reading->inquiry->items->len; i++) {
        const struct hash *hash = &inquiry_item(reading->inquiry, i)->block.hash;
        if (g_hash_table_lookup(coming, hash) == reading->inquiry) {
            g_hash_table_remove(coming, hash);
        }
    }
    g_clear_pointer(&reading->inquiry, inquiry_free);
}

static int store_answers(struct engine *engine, const struct inquiry *inquiry, uint64_t limit)
{
    g_autoptr(GArray) blocks = g_array_new(FALSE, FALSE, sizeof(struct block));
    for (guint i = 0; i < inquiry->items->len; i++) {
        if (inquiry_item(inquiry, i)->is_answered) {
            g_array_append_val(blocks, inquiry_item(inquiry, i)->block);
        }
    }
    int code = blocks->len == 0 ? 0
                                : cache_receive(engine->store, inquiry->volume,
                                                (void *)blocks->data, blocks->len, limit);
    return code == 0 && blocks->len < inquiry->items->len ? EIO : code;
}

/* Under the lock. Returns whether the range is here. */
static bool plan(struct engine *engine, struct reading *reading)
{
    const struct cache_range *range = &reading->demand->range;
    size_t most = terms_least_portion(engine, range->volume, PARCEL_BYTES) / BLOCK_SIZE;
    g_autoptr(GArray) missing = cache_find_missing(engine->store, range, MAX(most, 1));
    reading->awaited = (struct hash){{0}};
    for (guint i = 0; i < missing->len; i++) {
        const struct block *block = &g_array_index(missing, struct block, i);
        if (is_coming(engine, reading, &block->hash)) {
            reading->awaited = block->hash;
            continue;
        }
        if (!reading->inquiry) {
            reading->inquiry = inquiry_new(engine, range->volume, WIRE_HAS, &range->content);
            reading->inquiry->is_urgent = true;
        }
        inquiry_add_block(reading->inquiry, &block->hash, block->level);
        g_hash_table_replace(engine->supply->coming, g_memdup2(&block->hash, HASH_SIZE),
                             reading->inquiry);
    }
    return missing->len == 0;
}

static void end(struct engine *engine, guint index, int code)
{
    struct reading *reading = g_ptr_array_steal_index(engine->supply->readings, index);
    drop_inquiry(engine, reading);
    demand_end(engine->site, reading->demand, code);
    g_free(reading);
}

/* Returns the limit of the cache. */
static uint64_t plan_all(struct engine *engine)
{
    GPtrArray *readings = engine->supply->readings;
    site_enter(engine->site);
    for (guint i = 0; i < readings->len;) {
        struct reading *reading = readings->pdata[i];
        bool waits = reading->inquiry || is_coming(engine, reading, &reading->awaited);
        if (reading->failure != 0 || (!waits && plan(engine, reading))) {
            end(engine, i, reading->failure);
        } else {
            i++;
        }
    }
    uint64_t limit = site_cache_limit(engine->site);
    site_leave(engine->site, NULL);
    EACH (reading, reading, readings) {
        if (reading->inquiry && reading->inquiry->tried->len == 0) {
            inquiry_advance(reading->inquiry);
        }
    }
    return limit;
}

static struct reading *find_answered(const struct engine *engine)
{
    EACH (reading, reading, engine->supply->readings) {
        if (reading->inquiry && reading->inquiry->is_done) {
            return reading;
        }
    }
    return NULL;
}

/* Each answer is handed to its readers before the next is stored, which may evict it. */
void readings_advance(struct engine *engine)
{
    while (engine->supply->readings->len > 0) {
        uint64_t limit = plan_all(engine);
        struct reading *reading = find_answered(engine);
        if (!reading) {
            return;
        }
        reading->failure = store_answers(engine, reading->inquiry, limit);
        /* Shrinking may free nothing because another thread has just done it, so try anyway. */
        while (reading->failure == ENOSPC && reading->shrinkings++ < SHRINKINGS_MAX) {
            site_shrink_cache(engine->site);
            reading->failure = store_answers(engine, reading->inquiry, limit);
        }
        drop_inquiry(engine, reading);
    }
}

void readings_cancel(struct engine *engine)
{
    while (engine->supply->readings->len > 0) {
        end(engine, 0, EWOULDBLOCK);
    }
}
