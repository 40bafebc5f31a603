#include "replica/history/keep.h"

#include "replica/history/guard.h"
#include "replica/selective/pins.h"
#include "replica/store/cache.h"
#include "replica/store/content.h"
#include "replica/store/history.h"
#include "replica/tree/objects.h"

#define BATCH 500
#define FLEETING (10 * SECOND)
#define CONTESTED_AGE (30 * DAY)
#define HEADROOM_MAX (UINT64_C(1) << 30)
#define HEADROOM_SHARE 20
#define DEFAULT_CAP_SHARE 10
#define EMERGENCY_BYTES (UINT64_C(16) << 20)

/* Beyond each age, the last version of every such period stays. */
static const struct {
    int64_t age;
    int64_t period;
} tiers[THINNING_TIERS] = {
    {HOUR, 10 * MINUTE},
    {DAY, HOUR},
    {7 * DAY, DAY},
};

void history_keep(struct replica *replica, const struct entry *entry, bool is_contested,
                  bool is_overwritten)
{
    struct site *site = replica->site;
    int64_t now = site_time(site);
    bool was_never_filled = is_overwritten && entry->type == RECORD_FILE && !is_contested &&
                            entry->version->content.size == 0 && now - entry->since < FLEETING;
    if (entry->space != SPACE_FILE || (entry->version->flags & NAME_HELD) || was_never_filled) {
        return;
    }
    struct past past = {
        .id = site_new_id(site),
        .place = entry_place(entry),
        .object = entry->object,
        .type = entry->type,
        .contested = is_contested,
        .aside = entry->slot != NULL || (entry->directory & SHADOW_BIT),
        .from = entry->since,
        .until = now,
        .from_sequence = entry->since_sequence,
        .until_sequence = replica->totals.sequence,
        .ownership = entry->ownership,
        .guard = guard_of(replica, entry_place(entry).parent),
        .used = content_used(site->store, &entry->version->content),
        .version = entry->version,
    };
    past.ownership.device = objects_load(replica, entry->object)->ownership.device;
    history_add(&replica->shelf, &past);
    struct replica_totals *totals = replica_edit_totals(replica);
    totals->history_bytes += past.used;
    totals->garbage = totals->sequence;
    replica->history_time = site_time_after(site, replica->history_time);
    site_schedule(site, CHORE_HISTORY, HISTORY_GRACE);
}

static void note_gone(struct replica *replica, const struct past *past)
{
    struct replica_totals *totals = replica_edit_totals(replica);
    totals->history_bytes -= MIN(past->used, totals->history_bytes);
    replica->history_time = site_time_after(replica->site, replica->history_time);
}

static GPtrArray *evictable(struct replica *replica, int64_t after, int64_t before,
                            bool with_contested)
{
    return history_evictable(&replica->shelf, after, before, replica->totals.stable, with_contested,
                             BATCH);
}

static bool expire(struct replica *replica, int64_t before, bool with_contested)
{
    g_autoptr(GPtrArray) pasts = evictable(replica, INT64_MIN, before, with_contested);
    for (guint index = 0; index < pasts->len; index++) {
        history_delete(&replica->shelf, pasts->pdata[index]);
        note_gone(replica, pasts->pdata[index]);
    }
    return pasts->len == BATCH;
}

static bool thin(struct replica *replica, unsigned tier, int64_t now)
{
    int64_t period = tiers[tier].period;
    int64_t *through = &replica->thinned_through[tier];
    g_autoptr(GPtrArray) pasts = evictable(replica, *through, now - tiers[tier].age, false);
    for (guint index = 0; index < pasts->len; index++) {
        const struct past *past = pasts->pdata[index];
        int64_t end = (past->from / period + 1) * period;
        if (past->type != RECORD_DIRECTORY && past->until < end &&
            history_was_replaced(&replica->shelf, past, end)) {
            history_thin_out(&replica->shelf, past);
            note_gone(replica, past);
        }
        *through = past->until;
    }
    return pasts->len == BATCH;
}

bool history_age(struct site *site)
{
    int64_t now = site_time(site);
    int64_t age = site->settings.history_age;
    bool more = false;
    objects_write_back(site);
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        more |= expire(replica, now - MAX(age, HISTORY_GRACE), false);
        more |= expire(replica, now - MAX(age, CONTESTED_AGE), true);
        for (unsigned tier = 0; age > 0 && tier < THINNING_TIERS; tier++) {
            more |= thin(replica, tier, now);
        }
    }
    return more;
}

/* Versions share blocks, so history costs at most their sum, and at most what the tree leaves. */
uint64_t history_excess(struct site *site)
{
    struct store_space space = store_space(site->store);
    uint64_t summed = 0;
    uint64_t left_over = space.used_bytes - MIN(cache_bytes(site->store), space.used_bytes);
    for (guint index = 0; index < site->replicas->len; index++) {
        const struct replica *replica = site->replicas->pdata[index];
        summed += replica->totals.history_bytes;
        left_over -= MIN(replica_stored_bytes(replica), left_over);
    }
    uint64_t cap = site->settings.history_bytes;
    cap = cap != 0 ? cap : space.total_bytes / DEFAULT_CAP_SHARE;
    uint64_t cost = MIN(summed, left_over);
    uint64_t headroom = MIN(space.total_bytes / HEADROOM_SHARE, HEADROOM_MAX);
    uint64_t over_cap = cost - MIN(cap, cost);
    uint64_t lacking = headroom - MIN(space.free_bytes, headroom);
    return MAX(over_cap, MIN(lacking, summed));
}

static int compare_ages(const void *left, const void *right)
{
    int64_t left_time = (*(const struct past *const *)left)->until;
    int64_t right_time = (*(const struct past *const *)right)->until;
    return (left_time > right_time) - (left_time < right_time);
}

static bool evict_oldest(struct site *site, uint64_t bytes, bool with_contested)
{
    struct replica *oldest = NULL;
    g_autoptr(GPtrArray) pasts = NULL;
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        GPtrArray *batch = evictable(replica, INT64_MIN, INT64_MAX, with_contested);
        if (batch->len > 0 && (pasts == NULL || compare_ages(batch->pdata, pasts->pdata) < 0)) {
            g_clear_pointer(&pasts, g_ptr_array_unref);
            pasts = g_ptr_array_ref(batch);
            oldest = replica;
        }
        g_ptr_array_unref(batch);
    }
    for (guint index = 0; pasts != NULL && index < pasts->len && bytes > 0; index++) {
        const struct past *past = pasts->pdata[index];
        history_delete(&oldest->shelf, past);
        note_gone(oldest, past);
        bytes -= MIN(past->used, bytes);
    }
    return pasts != NULL;
}

bool history_evict(struct site *site, bool in_any_case)
{
    uint64_t bytes = MAX(history_excess(site), in_any_case ? EMERGENCY_BYTES : 0);
    objects_write_back(site);
    return bytes > 0 && (evict_oldest(site, bytes, false) || evict_oldest(site, bytes, true));
}
