#include "replica/sync/pull.h"

#include "replica/mail/mishaps.h"
#include "replica/selective/pins.h"
#include "replica/selective/wishes.h"
#include "replica/store/blocks.h"
#include "replica/sync/audit.h"
#include "replica/sync/intake.h"
#include "replica/sync/transfer.h"

#define BARREN_PASSES_MAX 4
#define DOUBTS_MIN 3

static bool instance_is_linked(const struct share *share, uint64_t instance)
{
    EACH (share, other, share->engine->shares) {
        if (other->membership == share->membership && other->link->site == share->link->site &&
            other->link->instance == instance) {
            return true;
        }
    }
    return false;
}

/* The peer's data directory is new to this site, and most likely replaces an earlier one. */
static void add_bookmark(const struct share *share, struct bookmark *bookmark)
{
    struct engine *engine = share->engine;
    g_autoptr(GArray) others = bookmarks_list(engine->store, bookmark->volume);
    for (guint i = 0; i < others->len; i++) {
        const struct bookmark *other = &g_array_index(others, struct bookmark, i);
        if (other->peer == bookmark->peer && !instance_is_linked(share, other->instance)) {
            bookmark_delete(engine->store, other);
        }
    }
    bookmark->id = environment_random_id(engine->environment);
    bookmark->audited = environment_wall_time(engine->environment);
}

void pull_start(struct share *share)
{
    struct pull *pull = g_new0(struct pull, 1);
    pull->share = share;
    pull->slow = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
    pull->distant = block_table_new(g_free, NULL);
    pull->bookmark.volume = share->membership->volume;
    pull->bookmark.peer = share->link->site;
    pull->bookmark.instance = share->link->instance;
    share->pull = pull;
    site_enter(share->engine->site);
    struct replica *replica = site_replica(share->engine->site, share->membership->volume);
    pull->borrows = replica && replica_selection(replica)->has_gaps &&
                    (share->link->features & FEATURE_SELECTIVE);
    if (!bookmark_read(share->engine->store, &pull->bookmark)) {
        add_bookmark(share, &pull->bookmark);
    }
    int code = site_leave(share->engine->site, NULL);
    if (code == 0) {
        listing_start(pull);
    } else {
        share->wanted = false;
        share->listings++;
        pull_fail_locally(pull, code);
    }
}

void pull_free(struct pull *pull)
{
    g_clear_pointer(&pull->transfer, transfer_free);
    g_clear_pointer(&pull->writers, g_array_unref);
    g_hash_table_unref(pull->slow);
    g_hash_table_unref(pull->distant);
    g_free(pull);
}

struct transfer *pull_transfer(const struct share *share)
{
    return share && share->pull ? share->pull->transfer : NULL;
}

uint64_t pull_bytes(const struct pull *pull)
{
    return pull->bytes + (pull->transfer ? pull->transfer->bytes : 0);
}

void pull_wanted_contents(const struct pull *pull, struct replica *replica,
                          const struct record *record, GArray *contents)
{
    if (!pull->borrows || replica_would_pin(replica, record, pull->bookmark.id) ||
        replica_would_lose_version(replica, record)) {
        replica_wanted_contents(replica, record, contents);
    }
}

/* Part of a file that the peer has removed since could keep the disk full for ever. */
static void release_leftovers(struct pull *pull)
{
    struct share *share = pull->share;
    if (!share->holds_leftovers || !share->problem || share->problem->code != ENOSPC) {
        return;
    }
    site_enter(share->engine->site);
    blocks_release_holder(share->engine->store, pull->bookmark.id);
    share->holds_leftovers = !engine_commit(share->engine, NULL);
}

void pull_fail(struct pull *pull, int code, const char *cause)
{
    struct share *share = pull->share;
    GError *problem = NULL;
    error_set(&problem, code, "volume %s at site %s is behind site %s: %s", share->membership->name,
              site_name(share->engine->site), share->link->name, cause);
    if (code == ENOSPC) {
        release_leftovers(pull);
        mishaps_note(share->engine->site, MISHAP_FULL_DISK);
        engine_alert(share->engine, "pull", share->membership->volume, problem->message);
    }
    share_end_pull(share, problem);
}

void pull_fail_locally(struct pull *pull, int code)
{
    g_autoptr(GError) error = NULL;
    engine_store_error(pull->share->engine, code, &error);
    pull_fail(pull, error->code, error->message);
}

static void succeed(struct pull *pull)
{
    struct share *share = pull->share;
    engine_alert(share->engine, "pull", share->membership->volume, NULL);
    share->holds_leftovers = false;
    audit_consider(share, &pull->bookmark);
    share_end_pull(share, NULL);
}

static void acknowledge(const struct pull *pull)
{
    const struct bookmark *bookmark = &pull->bookmark;
    wire_pulled pulled = {bookmark->volume, {bookmark->merged_run, bookmark->merged_sequence}};
    link_call(pull->share->link, WIRE_PULLED, &pulled, NULL, (struct subject){0});
}

static void give_up(struct pull *pull)
{
    if (pull->damaged || pull->incomplete) {
        pull_fail(pull, EIO, "data is damaged there; run 'banyan fsck --repair' at that site");
    } else if (g_hash_table_size(pull->distant) > 0) {
        pull_fail(pull, EIO,
                  "no site in reach holds the new versions of some files, so the old ones stay; it "
                  "keeps trying");
    } else {
        pull_fail(
            pull, EIO,
            "some files change there faster than they arrive, or are missing; it keeps trying");
    }
}

static void merge(struct pull *pull)
{
    g_autoptr(GError) error = NULL;
    enum intake_result result = intake_merge(pull, &error);
    engine_continue(pull->share->engine);
    if (result == INTAKE_COMPLETE) {
        acknowledge(pull);
        succeed(pull);
    } else if (result == INTAKE_FAILED) {
        pull_fail(pull, error->code, error->message);
    } else if (result == INTAKE_WANTING) {
        pull->impatient = pull->barren >= BARREN_PASSES_MAX;
        fetch_start(pull, PULL_FETCHING);
    } else if (g_hash_table_size(pull->slow) > 0) {
        fetch_start(pull, PULL_FETCHING_SLOW);
    } else {
        give_up(pull);
    }
}

/* As a rule the file was overwritten after it was listed, and a new listing says so. */
static void doubt_listing(struct pull *pull)
{
    struct engine *engine = pull->share->engine;
    if (pull->doubts++ == 0) {
        pull->first_doubt = engine_now(engine);
    }
    pull->impatient |= pull->doubts > DOUBTS_MIN &&
                       engine_now(engine) - pull->first_doubt > engine->options.defer_after;
    pull->doubting = !pull->impatient;
    if (pull->doubting) {
        listing_start(pull);
    } else {
        merge(pull);
    }
}

static void end_pass(struct pull *pull)
{
    struct transfer ended = *pull->transfer;
    if (ended.unreached > 0 && ended.absent == 0 && !pull->halted) {
        transfer_list_wants(pull->transfer, pull->distant, GINT_TO_POINTER(ended.may_exist));
    }
    g_clear_pointer(&pull->transfer, transfer_free);
    bool slow_pass = pull->state == PULL_FETCHING_SLOW;
    bool interrupted = pull->halted && ended.absent == 0;
    pull->bytes += ended.bytes;
    pull->damaged |= ended.damaged;
    pull->barren = ended.leaves > 0 || ended.contents > 0 ? 0 : pull->barren + 1;
    if (slow_pass && !interrupted) {
        g_hash_table_remove_all(pull->slow);
    }
    if (ended.failure != 0) {
        pull_fail_locally(pull, ended.failure);
    } else if (interrupted && slow_pass) {
        listing_start(pull);
    } else if (interrupted) {
        fetch_start(pull, PULL_FETCHING);
    } else if (ended.absent > 0) {
        doubt_listing(pull);
    } else {
        merge(pull);
    }
}

static bool is_up_to_date(const struct pull *pull)
{
    const struct bookmark *bookmark = &pull->bookmark;
    return !pull->moved && !pull->incomplete && bookmark->merged_run != 0 &&
           bookmark->merged_run == bookmark->staged_run &&
           bookmark->merged_sequence == bookmark->staged_sequence;
}

static void end_listing(struct pull *pull)
{
    pull->impatient = pull->doubting && !pull->news;
    pull->doubting = false;
    if (is_up_to_date(pull)) {
        succeed(pull);
    } else if (pull->impatient) {
        merge(pull);
    } else {
        fetch_start(pull, PULL_FETCHING);
    }
}

void pull_advance(struct pull *pull)
{
    if (pull->state == PULL_LISTED) {
        end_listing(pull);
    } else if (pull->state != PULL_LISTING && fetch_advance(pull)) {
        end_pass(pull);
    }
}
