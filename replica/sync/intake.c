#include "replica/sync/intake.h"

#include "replica/selective/wishes.h"
#include "replica/store/blocks.h"
#include "replica/sync/first_copy.h"

#define DEFERRED_MAX 1024

struct job {
    struct pull *pull;
    struct store *store;
    struct replica *replica;
    GHashTable *deferred; /* ids */
    GArray *lineages;
    bool wanting;
    bool blocked; /* by a record that is late and cannot be deferred */
    bool unreadable;
    bool complete;
    bool touches_members;
    struct merge *merge;
};

struct record *staged_decode(const struct staged *staged)
{
    return record_decode(g_bytes_get_data(staged->encoded, NULL),
                         g_bytes_get_size(staged->encoded));
}

static void each_staged(struct job *job, void (*visit)(struct job *, const struct record *))
{
    for (uint64_t after = 0; !job->wanting && !job->unreadable;) {
        g_autoptr(GArray) rows = stage_read(job->store, job->pull->bookmark.id, after);
        if (rows->len == 0) {
            return;
        }
        for (guint i = 0; i < rows->len; i++) {
            const struct staged *staged = &g_array_index(rows, struct staged, i);
            struct record *record = staged_decode(staged);
            job->unreadable |= !record;
            if (record) {
                visit(job, record);
            }
            record_free(record);
            after = staged->arrival;
        }
    }
}

/* Returns whether they all are, and sets *may_exist unless all are known to be lost. */
static bool are_distant(const struct pull *pull, const GArray *contents, bool *may_exist)
{
    for (guint i = 0; i < contents->len; i++) {
        void *value = NULL;
        if (!g_hash_table_lookup_extended(
                pull->distant, &g_array_index(contents, struct content, i).root, NULL, &value)) {
            return false;
        }
        *may_exist |= value != NULL;
    }
    return true;
}

static void check_record(struct job *job, const struct record *record)
{
    g_autoptr(GArray) contents = g_array_new(FALSE, FALSE, sizeof(struct content));
    pull_wanted_contents(job->pull, job->replica, record, contents);
    uint64_t lineage = 0;
    bool may_exist = false;
    bool is_distant = are_distant(job->pull, contents, &may_exist);
    /* Its content is fetched later, unless a version here would be the price. */
    if (is_distant && !(may_exist && replica_would_lose_version(job->replica, record))) {
        return;
    }
    if (!is_distant && !job->pull->impatient &&
        !g_hash_table_contains(job->pull->slow, &record->id)) {
        job->wanting = true;
    } else if (job->lineages->len < DEFERRED_MAX &&
               replica_can_defer(job->replica, record, &lineage)) {
        g_hash_table_add(job->deferred, g_memdup2(&record->id, sizeof record->id));
        g_array_append_val(job->lineages, lineage);
    } else {
        job->blocked = true;
    }
}

/* To hold a member's progress must mean to hold all that it had, so that waits for the rest. */
static bool must_wait(const struct job *job, const struct record *record)
{
    if (record->kind == RECORD_PROGRESS || g_hash_table_contains(job->deferred, &record->id)) {
        return true;
    }
    for (guint i = 0; i < job->lineages->len; i++) {
        if (record_has_lineage(record, g_array_index(job->lineages, uint64_t, i))) {
            return true;
        }
    }
    return false;
}

static bool is_full(const struct job *job)
{
    return job->pull->bookmark.merged_run == 0 && !job->pull->incomplete;
}

static struct merge *obtain_merge(struct job *job)
{
    const struct pull *pull = job->pull;
    if (!job->merge) {
        job->merge = merge_begin(job->replica, share_origin(pull->share, pull->bookmark.epoch),
                                 is_full(job) ? pull->writers : NULL);
    }
    return job->merge;
}

static void take_record(struct job *job, const struct record *record)
{
    if (!job->complete && must_wait(job, record)) {
        return;
    }
    merge_record(obtain_merge(job), record);
    job->touches_members |= record->kind == RECORD_MEMBER || record->kind == RECORD_PROGRESS;
    if (!job->complete) {
        stage_mark_merged(job->store, job->pull->bookmark.id, record->id);
    }
}

static bool is_listed(void *context, uint64_t id)
{
    const struct job *job = context;
    return stage_contains(job->store, job->pull->bookmark.id, id);
}

static void finish_complete(struct job *job)
{
    struct bookmark *bookmark = &job->pull->bookmark;
    if (is_full(job)) {
        merge_unlisted(obtain_merge(job), is_listed, job);
    }
    merge_finish(obtain_merge(job), job->pull->writers);
    replica_note_contact(job->replica, bookmark->peer, false);
    bookmark->merged_run = bookmark->staged_run;
    bookmark->merged_sequence = bookmark->staged_sequence;
    bookmark_write(job->store, bookmark);
    stage_clear(job->store, bookmark->id);
    blocks_release_holder(job->store, bookmark->id);
}

static enum intake_result run_job(struct job *job)
{
    store_allow_interruption(job->store);
    each_staged(job, check_record);
    if (job->unreadable) {
        bookmark_delete(job->store, &job->pull->bookmark);
        return INTAKE_FAILED;
    }
    if (job->wanting) {
        return INTAKE_WANTING;
    }
    if (job->blocked) {
        return INTAKE_PARTIAL;
    }
    job->complete = job->lineages->len == 0 && !job->pull->incomplete;
    first_copy_end(job->store, job->pull->bookmark.volume);
    each_staged(job, take_record);
    if (job->complete) {
        finish_complete(job);
    } else if (job->merge) {
        merge_finish(job->merge, NULL);
    }
    return job->complete ? INTAKE_COMPLETE : INTAKE_PARTIAL;
}

enum intake_result intake_merge(struct pull *pull, GError **error)
{
    struct engine *engine = pull->share->engine;
    struct membership *membership = pull->share->membership;
    if (!first_copy_advance(pull, error)) {
        return INTAKE_FAILED;
    }
    g_autoptr(GHashTable) deferred =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
    g_autoptr(GArray) lineages = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct job job = {pull, engine->store, membership_enter(membership), .deferred = deferred,
                      .lineages = lineages};
    if (!job.replica) {
        engine_store_error(engine, EIO, error);
        return INTAKE_FAILED;
    }
    enum intake_result result = run_job(&job);
    bool durable = engine_commit(engine, error);
    if (job.touches_members) {
        membership_touch(membership);
    }
    if (job.unreadable) {
        error_set(error, EIO, "a received record was damaged on this disk; it is fetched again");
    }
    return durable ? result : INTAKE_FAILED;
}
