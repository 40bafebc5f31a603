/* One pass over a pull's stage, which feeds a transfer with the contents that are lacking. */
#include "replica/sync/intake.h"
#include "replica/sync/pull.h"
#include "replica/sync/transfer.h"

#define READS_PER_TICK 16
#define ABSENT_MAX 8192
#define SLICE SECOND
#define YIELD_RECHECK (100 * MILLISECOND)

void fetch_start(struct pull *pull, enum pull_state state)
{
    pull->state = state;
    pull->transfer = transfer_new(pull->share->engine, pull->bookmark.volume, pull->bookmark.id);
    pull->transfer->share = pull->share;
    pull->fed = 0;
    pull->fed_all = false;
    pull->halted = false;
    pull->yielded_at = 0;
    engine_continue(pull->share->engine);
}

static void mark_slow(struct pull *pull, uint64_t id)
{
    g_hash_table_add(pull->slow, g_memdup2(&id, sizeof id));
}

/* In a mesh, several peers offer the same change. Each block should cross only once. */
static bool comes_another_way(const struct pull *pull, const GArray *contents)
{
    EACH (share, share, pull->share->engine->shares) {
        bool is_rival = share != pull->share && share->membership == pull->share->membership;
        const struct transfer *other = is_rival ? pull_transfer(share) : NULL;
        for (guint i = 0; other && i < contents->len; i++) {
            if (transfer_is_fetching(other, &g_array_index(contents, struct content, i))) {
                return true;
            }
        }
    }
    return false;
}

/* Returns whether the pass can move on past the record. */
static bool yield_record(struct pull *pull, uint64_t id)
{
    struct engine *engine = pull->share->engine;
    if (pull->yielded_at == 0) {
        pull->yielded_at = engine_now(engine);
    }
    if (pull->state == PULL_FETCHING &&
        engine_now(engine) - pull->yielded_at > engine->options.defer_after) {
        mark_slow(pull, id);
        return true;
    }
    engine_is_due(engine, engine_now(engine) + YIELD_RECHECK);
    return false;
}

static bool feed_record(struct pull *pull, struct replica *replica, const struct record *record)
{
    if (pull->state == PULL_FETCHING && g_hash_table_contains(pull->slow, &record->id)) {
        return true;
    }
    g_autoptr(GArray) contents = g_array_new(FALSE, FALSE, sizeof(struct content));
    pull_wanted_contents(pull, replica, record, contents);
    /* The first pull from each member lists everything, and the merge holds up clients. */
    if (contents->len == 0 && pull->bookmark.merged_run == 0 &&
        replica_has_equal(replica, record)) {
        stage_mark_merged(pull->share->engine->store, pull->bookmark.id, record->id);
    }
    if (comes_another_way(pull, contents)) {
        return yield_record(pull, record->id);
    }
    for (guint i = 0; i < contents->len; i++) {
        const struct content *content = &g_array_index(contents, struct content, i);
        if (!g_hash_table_contains(pull->distant, &content->root)) {
            transfer_add(pull->transfer, record->id, content);
        }
    }
    return true;
}

/* Returns false if it stopped at a record that is left to another pull. */
static bool feed(struct pull *pull)
{
    struct engine *engine = pull->share->engine;
    struct replica *replica = membership_enter(pull->share->membership);
    if (!replica) {
        pull->transfer->failure = EIO;
        return false;
    }
    g_autoptr(GArray) rows = stage_read(engine->store, pull->bookmark.id, pull->fed);
    bool going = true;
    for (guint i = 0; going && i < rows->len; i++) {
        const struct staged *staged = &g_array_index(rows, struct staged, i);
        struct record *record = staged_decode(staged);
        going = !record || feed_record(pull, replica, record);
        if (going) {
            pull->fed = staged->arrival;
            pull->yielded_at = 0;
        }
        record_free(record);
    }
    pull->fed_all = rows->len == 0;
    pull->transfer->failure = site_leave(engine->site, NULL);
    return going && pull->transfer->failure == 0;
}

static void request_all(struct pull *pull)
{
    struct transfer *transfer = pull->transfer;
    bool feeding = true;
    unsigned reads = 0;
    do {
        while (feeding && !pull->fed_all && transfer_is_hungry(transfer)) {
            if (++reads > READS_PER_TICK) {
                engine_continue(pull->share->engine);
                return;
            }
            feeding = feed(pull);
        }
    } while (transfer->failure == 0 && transfer_request(transfer));
}

/* Slow files make way for newer changes, and are shown one by one as they arrive. */
static bool slice_is_over(const struct pull *pull)
{
    const struct transfer *transfer = pull->transfer;
    struct engine *engine = pull->share->engine;
    bool is_last = pull->fed_all && transfer->queue.length == 0;
    return !is_last && (pull->share->wanted || transfer->contents > 0) &&
           (transfer->leaves > 0 || pull->yielded_at != 0) &&
           engine_now(engine) - transfer->started > MIN(SLICE, engine->options.defer_after);
}

static bool should_halt(struct pull *pull)
{
    const struct transfer *transfer = pull->transfer;
    if (transfer->absent > ABSENT_MAX) {
        return true;
    }
    if (pull->state == PULL_FETCHING_SLOW) {
        return transfer->absent == 0 && slice_is_over(pull);
    }
    if (transfer->slow_record != 0) {
        mark_slow(pull, transfer->slow_record);
    }
    return transfer->slow_record != 0;
}

bool fetch_advance(struct pull *pull)
{
    struct transfer *transfer = pull->transfer;
    transfer_advance(transfer);
    pull->halted |= should_halt(pull);
    if (!pull->halted && transfer->failure == 0) {
        request_all(pull);
    }
    return transfer->failure != 0 ||
           (!transfer_is_waiting(transfer) &&
            (pull->halted || (pull->fed_all && transfer->queue.length == 0)));
}
