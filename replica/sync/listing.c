/* The first step of a pull: pages of records, each staged together with its cursor. */
#include "base/log.h"
#include "replica/store/blocks.h"
#include "replica/sync/progress.h"
#include "replica/sync/pull.h"
#include "replica/vetting.h"

#define RESTARTS_MAX 4

static reply_handler on_page;

static bool source_is_read_only(const struct pull *pull)
{
    const struct member *source =
        membership_member(pull->share->membership, pull->share->link->site);
    return source && source->is_read_only;
}

/*
 * Between an epoch on the wire and in a bookmark. A cursor that has passed over the records of a
 * read-only member must not count once that is a full one, so its epoch is kept as another.
 */
static uint64_t convert_epoch(const struct pull *pull, uint64_t epoch)
{
    return epoch ^ source_is_read_only(pull);
}

static void request_page(const struct pull *pull)
{
    const struct bookmark *bookmark = &pull->bookmark;
    wire_list list = {
        .volume = bookmark->volume,
        .caller_epoch = pull->share->membership->standing.epoch,
        .epoch = convert_epoch(pull, bookmark->epoch),
        .merged = {bookmark->merged_run, bookmark->merged_sequence},
        .after = {bookmark->staged_run, bookmark->staged_sequence},
    };
    link_call(pull->share->link, pull->borrows ? WIRE_BORROW : WIRE_LIST, &list, on_page,
              (struct subject){bookmark->volume, pull->serial});
}

/* The blocks that have arrived stay held, since the same contents will mostly be wanted again. */
static void restart_in_full(struct pull *pull)
{
    struct engine *engine = pull->share->engine;
    struct bookmark *bookmark = &pull->bookmark;
    if (++pull->restarts > RESTARTS_MAX) {
        pull_fail(pull, EAGAIN, "its listing had to start over too often; it keeps trying");
        return;
    }
    bookmark->merged_run = 0;
    bookmark->merged_sequence = 0;
    bookmark->staged_run = 0;
    bookmark->staged_sequence = 0;
    site_enter(engine->site);
    stage_clear(engine->store, bookmark->id);
    bookmark_write(engine->store, bookmark);
    g_autoptr(GError) error = NULL;
    if (!engine_commit(engine, &error)) {
        pull_fail(pull, error->code, error->message);
        return;
    }
    pull->share->wanted_in_full = false;
    pull->share->holds_leftovers = true;
    request_page(pull);
}

void listing_start(struct pull *pull)
{
    struct share *share = pull->share;
    share->wanted = false;
    share->hurried = false;
    share->listings++;
    pull->state = PULL_LISTING;
    pull->serial = ++share->engine->last_serial;
    pull->news = false;
    pull->moved = false;
    pull->incomplete = false;
    pull->restarts = 0;
    if (share->wanted_in_full) {
        restart_in_full(pull);
    } else {
        request_page(pull);
    }
}

static void note_gone(struct pull *pull, uint32_t admission)
{
    struct share *share = pull->share;
    struct replica *replica = membership_enter(share->membership);
    if (!replica) {
        return;
    }
    /* A visitor that missed the news of its admission does not ask again, and loses nothing. */
    const struct member *member = membership_member(share->membership, share->link->site);
    admission = member && member->is_visitor ? MAX(admission, member->admission) : admission;
    member_depart(share->engine, replica, share->link->site, admission, DEPARTURE_LEFT);
    engine_commit(share->engine, NULL);
    membership_touch(share->membership);
}

static void take_refusal(struct pull *pull, const wire_page *page)
{
    struct share *share = pull->share;
    GError *problem = NULL;
    g_autofree char *outcast = membership_outcast_message(share->membership);
    if (page->status == WIRE_DEPARTED) {
        error_set(&problem, EACCES, "site %s refuses: %s", share->link->name, outcast);
        share->membership->has_lapsed = true;
        engine_alert(share->engine, "pull", share->membership->volume, problem->message);
    } else if (page->status == WIRE_OTHER_KEY) {
        error_set(&problem, EACCES,
                  "site %s knows this site under another key; forget this site there, and invite "
                  "it again",
                  share->link->name);
    } else {
        error_set(&problem, EACCES,
                  "site %s does not share volume %s with this site; wait until it hears of this "
                  "member, invite it again, or forget it",
                  share->link->name, share->membership->name);
    }
    if (page->status == WIRE_GONE) {
        note_gone(pull, page->admission);
    }
    share_end_pull(share, problem);
}

/* Of a read-only member, only its part in collection is taken. */
static bool is_acceptable(const struct pull *pull, const struct record *record)
{
    return !source_is_read_only(pull) ||
           (record->kind == RECORD_PROGRESS &&
            record->id == progress_record_id(pull->share->link->site));
}

static const char *take_record(const struct pull *pull, GPtrArray *encoded, guint index,
                               struct dot last, GArray *ids)
{
    GBytes *bytes = encoded->pdata[index];
    if (g_bytes_get_size(bytes) > RECORD_BYTES_MAX) {
        return "a record that is too large";
    }
    struct record *record = record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    const char *fault = record ? vetting_record_fault(record, last) : "a malformed record or name";
    if (!fault && is_acceptable(pull, record)) {
        encoded->pdata[index] = encoded->pdata[ids->len];
        encoded->pdata[ids->len] = bytes;
        g_array_append_val(ids, record->id);
    }
    record_free(record);
    return fault;
}

/* Drops the records that are not taken, and lists the ids of the rest. Returns a fault, or NULL. */
static const char *check_records(const struct pull *pull, GPtrArray *encoded, struct dot last,
                                 GArray *ids)
{
    const char *fault = NULL;
    for (guint i = 0; !fault && i < encoded->len; i++) {
        fault = take_record(pull, encoded, i, last, ids);
    }
    g_ptr_array_set_size(encoded, (gint)ids->len);
    return fault;
}

static GArray *check_writers(const struct pull *pull, const wire_page *page)
{
    g_autoptr(GArray) writers = g_array_new(FALSE, FALSE, sizeof(struct writer));
    for (u_int i = 0; i < page->writers.writers_len && !source_is_read_only(pull); i++) {
        const wire_writer *given = &page->writers.writers_val[i];
        struct writer writer = {given->id, given->site, given->counter, given->collected};
        if (writer.id == 0 ||
            (writer.id | writer.site | writer.counter | writer.collected) >= ID_LIMIT) {
            return NULL;
        }
        g_array_append_val(writers, writer);
    }
    return g_steal_pointer(&writers);
}

/* A few records are always let in, because they may be the removals that make room. */
static bool has_room(struct store *store, const wire_page *page)
{
    size_t bytes = page->records.size;
    return bytes <= BLOCK_SIZE || 4 * bytes <= store_space(store).free_bytes;
}

static bool stage_page(struct pull *pull, const wire_page *page, const GPtrArray *encoded,
                       const GArray *ids, GError **error)
{
    struct engine *engine = pull->share->engine;
    struct bookmark *bookmark = &pull->bookmark;
    uint64_t epoch = convert_epoch(pull, page->epoch);
    if (encoded->len == 0 && page->reached.run == bookmark->staged_run &&
        page->reached.sequence == bookmark->staged_sequence && epoch == bookmark->epoch) {
        return true;
    }
    site_enter(engine->site);
    if (!has_room(engine->store, page)) {
        site_leave(engine->site, NULL);
        return engine_store_error(engine, ENOSPC, error);
    }
    for (guint i = 0; i < encoded->len; i++) {
        pull->share->holds_leftovers |= stage_put(
            engine->store, bookmark->id, g_array_index(ids, uint64_t, i), encoded->pdata[i]);
    }
    bookmark->epoch = epoch;
    bookmark->collections = page->collections;
    bookmark->staged_run = page->reached.run;
    bookmark->staged_sequence = page->reached.sequence;
    bookmark_write(engine->store, bookmark);
    pull->news |= encoded->len > 0;
    pull->moved = true;
    /* Flushed, or another thread's rollback could take the page from under the cursor. */
    return engine_commit(engine, error);
}

static void end_listing(struct pull *pull, GArray *writers)
{
    struct share *share = pull->share;
    struct replica *replica = membership_enter(share->membership);
    bool missed =
        replica && pull->bookmark.merged_run != 0 && replica_missed_removals(replica, writers);
    int code = replica ? site_leave(share->engine->site, NULL) : EIO;
    if (code != 0) {
        pull_fail_locally(pull, code);
    } else if (missed) {
        log_warning("site %s collected removals from volume %s that never came here; "
                    "comparing in full",
                    share->link->name, share->membership->name);
        restart_in_full(pull);
    } else {
        g_clear_pointer(&pull->writers, g_array_unref);
        pull->writers = g_array_ref(writers);
        pull->moved |= writers->len > 0;
        pull->state = PULL_LISTED;
    }
}

/* In a full pull, a record on an earlier page may have been removed and collected since. */
static bool follows_on(const struct pull *pull, const wire_page *page)
{
    const struct bookmark *bookmark = &pull->bookmark;
    return bookmark->staged_run == 0 ||
           (convert_epoch(pull, page->epoch) == bookmark->epoch &&
            (bookmark->merged_run != 0 || page->collections == bookmark->collections));
}

static const char *check_page(const struct pull *pull, const wire_page *page, GPtrArray *encoded,
                              const GArray *writers, GArray *ids)
{
    if (!encoded || !writers || page->reached.sequence >= ID_LIMIT ||
        page->reached.sequence < pull->bookmark.staged_sequence + (page->more ? 1 : 0)) {
        return "a malformed page of records";
    }
    struct dot last = {0};
    const char *fault = NULL;
    struct replica *replica = membership_enter(pull->share->membership);
    if (replica) {
        last = vetting_last_dot(replica);
        fault = vetting_writers_fault(replica, writers);
        site_leave(pull->share->engine->site, NULL);
    }
    return fault ? fault : check_records(pull, encoded, last, ids);
}

static void take_page(struct pull *pull, const wire_page *page)
{
    struct link *link = pull->share->link;
    g_autoptr(GPtrArray) encoded = packer_unpack_records(link->engine->packer, &page->records);
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    g_autoptr(GArray) writers = check_writers(pull, page);
    g_autoptr(GError) error = NULL;
    const char *fault = check_page(pull, page, encoded, writers, ids);
    if (fault) {
        link_reject(link, fault);
    } else if (!follows_on(pull, page)) {
        restart_in_full(pull);
    } else if (!stage_page(pull, page, encoded, ids, &error)) {
        pull_fail(pull, error->code, error->message);
    } else {
        pull->incomplete |= page->incomplete;
        if (page->more) {
            request_page(pull);
        } else {
            end_listing(pull, writers);
        }
    }
}

static void on_page(struct link *link, struct subject subject, const void *result)
{
    const wire_page *page = result;
    struct share *share = share_find(link, subject.volume);
    struct pull *pull = share ? share->pull : NULL;
    if (!pull || pull->serial != subject.serial) {
        return;
    }
    g_autofree char *reason = wire_text_clean(page->reason);
    if (page->status == WIRE_OK) {
        take_page(pull, page);
    } else if (page->status == WIRE_UNKNOWN_CURSOR || page->status == WIRE_NEW_EPOCH) {
        restart_in_full(pull);
    } else if (page->status == WIRE_FAILED) {
        pull_fail(pull, EIO, reason);
    } else {
        take_refusal(pull, page);
    }
}
