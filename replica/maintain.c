/* The work that a site does by the clock. */
#include "replica/history/keep.h"
#include "replica/selective/demand.h"
#include "replica/state.h"
#include "replica/store/cache.h"
#include "replica/tree/writing.h"

#define SCRUB_REST DAY

/* A rollback brings back the work that caused it, and empties every cache. */
#define REST_AFTER_ROLLBACK SECOND

/* Each runs without the lock, and returns the time until it is next due. */
typedef int64_t chore_function(struct site *site);

static int64_t seal_files(struct site *site)
{
    site_enter(site);
    writings_seal_due(site, false);
    site_leave(site, NULL);
    return NEVER;
}

static void flush(struct site *site)
{
    uint64_t ticket = 0;
    site_begin(site, STORE_READ);
    bool is_dirty = store_is_dirty(site->store);
    if (store_end(site->store, &ticket) == 0 && is_dirty) {
        store_flush(site->store, ticket);
    }
}

void site_enter_at_length(struct site *site)
{
    flush(site);
    site_enter(site);
    store_allow_interruption(site->store);
}

static int64_t flush_changes(struct site *site)
{
    flush(site);
    return NEVER;
}

static void give_blocks_back(struct site *site)
{
    flush(site);
    while (store_tidy(site->store)) {
    }
}

static bool evict_for_space(struct site *site, bool is_full)
{
    site_enter(site);
    bool is_over = is_full || history_excess(site) > 0;
    site_leave(site, NULL);
    if (!is_over) {
        return false;
    }
    /* Blocks that wait to be given back would count as history. */
    give_blocks_back(site);
    if (!store_can_tidy(site->store)) {
        return false;
    }
    site_enter(site);
    bool evicted = history_evict(site, is_full);
    site_leave(site, NULL);
    give_blocks_back(site);
    return evicted;
}

static int64_t tend_history(struct site *site)
{
    site_enter(site);
    bool more = history_age(site);
    cache_trim(site->store, site_cache_limit(site));
    int64_t period = site->settings.history_age == 0 ? HISTORY_GRACE : MINUTE;
    site_leave(site, NULL);
    return evict_for_space(site, false) || more ? MILLISECOND : period;
}

static int64_t tidy_store(struct site *site)
{
    return store_tidy(site->store) ? 0 : NEVER;
}

static int64_t scrub_blocks(struct site *site)
{
    site_begin(site, STORE_READ);
    uint64_t rate = site->settings.scrub_rate;
    site_leave(site, NULL);
    if (rate == 0) {
        return NEVER;
    }
    return store_scrub(site->store, rate) ? SCRUB_REST : SECOND;
}

static chore_function *const chores[CHORES] = {
    [CHORE_SEAL] = seal_files, [CHORE_FLUSH] = flush_changes, [CHORE_HISTORY] = tend_history,
    [CHORE_TIDY] = tidy_store, [CHORE_SCRUB] = scrub_blocks,
};

/* Takes the chore off the schedule if it is due. */
static bool take_chore(struct site *site, enum chore chore)
{
    store_begin(site->store, STORE_READ);
    bool is_due = site->due[chore] <= environment_steady_time(site->environment);
    if (is_due) {
        site->due[chore] = NEVER;
    }
    store_end(site->store, NULL);
    return is_due;
}

int64_t site_maintain(struct site *site)
{
    int64_t delays[CHORES];
    uint64_t verifier = site->write_verifier;
    for (enum chore chore = 0; chore < CHORES; chore++) {
        delays[chore] = take_chore(site, chore) ? chores[chore](site) : NEVER;
    }
    site_begin(site, STORE_READ);
    int64_t now = environment_steady_time(site->environment);
    int64_t wake = now + HOUR;
    for (enum chore chore = 0; chore < CHORES; chore++) {
        if (delays[chore] != NEVER) {
            site->due[chore] = MIN(site->due[chore], now + delays[chore]);
        }
        if (verifier != site->write_verifier) {
            site->due[chore] = MAX(site->due[chore], now + REST_AFTER_ROLLBACK);
        }
        wake = MIN(wake, site->due[chore]);
    }
    site_leave(site, NULL);
    return MAX(wake - now, 0);
}

static uint64_t free_bytes(struct site *site)
{
    site_begin(site, STORE_READ);
    uint64_t bytes = store_space(site->store).free_bytes;
    site_leave(site, NULL);
    return bytes;
}

static bool halve_cache(struct site *site)
{
    site_enter(site);
    uint64_t bytes = cache_bytes(site->store);
    cache_trim(site->store, bytes / 2);
    bool has_shrunk = site_leave(site, NULL) == 0 && bytes > 0;
    if (has_shrunk) {
        give_blocks_back(site);
    }
    return has_shrunk;
}

bool site_shrink_cache(struct site *site)
{
    uint64_t before = free_bytes(site);
    give_blocks_back(site);
    return free_bytes(site) > before || halve_cache(site);
}

bool site_make_room(struct site *site)
{
    return site_shrink_cache(site) || evict_for_space(site, true);
}

bool site_seal(struct site *site, GError **error)
{
    site_enter(site);
    int code = writings_seal_due(site, true);
    bool sealed = code == 0 || error_set(error, code, "cannot save the writes to a file: %s; %s",
                                         g_strerror(code),
                                         code == ENOSPC ? "free some space" : "run `banyan fsck`");
    return site_leave_durably(site, sealed, error);
}
