#include "replica/sync/audit.h"

#include "replica/sync/procedures.h"
#include "replica/sync/pull.h"

#define RETRY_TIME (10 * MINUTE)

static void take_verdict(struct share *share, bool equal)
{
    g_autofree char *message = g_strdup_printf(
        "volume %s differs from the copy at site %s though both have the same changes; they are "
        "compared in full; run 'banyan fsck' at both",
        share->membership->name, share->link->name);
    engine_alert(share->engine, "audit", share->membership->volume ^ share->link->site,
                 equal ? NULL : message);
    if (!equal) {
        share->wanted = true;
        share->wanted_in_full = true;
    }
}

static void note_audited(struct share *share)
{
    struct engine *engine = share->engine;
    struct bookmark bookmark = {.volume = share->membership->volume,
                                .peer = share->link->site,
                                .instance = share->link->instance};
    int64_t now = environment_wall_time(engine->environment);
    if (share->pull) {
        share->pull->bookmark.audited = now;
    }
    site_enter(engine->site);
    if (bookmark_read(engine->store, &bookmark)) {
        bookmark.audited = now;
        bookmark_write(engine->store, &bookmark);
    }
    engine_commit(engine, NULL);
}

static void on_verdict(struct link *link, struct subject subject, const void *result)
{
    wire_verdict verdict = *(const wire_verdict *)result;
    struct share *share = share_find(link, subject.volume);
    if (share && verdict != WIRE_IN_MOTION) {
        note_audited(share);
        take_verdict(share, verdict == WIRE_EQUAL);
    }
}

static bool has_sent_all(const struct share *share, struct replica *replica, uint64_t sequence)
{
    return !replica_has_damaged_records(replica) &&
           replica_count_changes(replica, sequence, share->peer_mark) == 0;
}

void audit_consider(struct share *share, const struct bookmark *bookmark)
{
    struct engine *engine = share->engine;
    int64_t period = engine->options.audit_period;
    int64_t age = environment_wall_time(engine->environment) - bookmark->audited;
    if (ABS(age) < period || engine_now(engine) < share->audit_at ||
        !(share->link->features & FEATURE_AUDIT)) {
        return;
    }
    struct replica *replica = membership_enter(share->membership);
    if (!replica) {
        return;
    }
    struct receipt receipt = receipt_read(engine->store, bookmark->volume, bookmark->peer);
    bool at_rest =
        receipt.peer_run == share->peer_mark && has_sent_all(share, replica, receipt.sequence);
    wire_audit audit = {bookmark->volume, {bookmark->merged_run, bookmark->merged_sequence}, {0}};
    if (at_rest) {
        struct hash digest = replica_digest(replica);
        memcpy(audit.digest, &digest, sizeof digest);
    }
    if (engine_commit(engine, NULL) && at_rest) {
        share->audit_at = engine_now(engine) + MIN(period, RETRY_TIME);
        link_call(share->link, WIRE_AUDIT, &audit, on_verdict,
                  (struct subject){.volume = bookmark->volume});
    }
}

void audit_serve(struct link *link, const union wire_value *arguments, union wire_value *result)
{
    const wire_audit *audit = &arguments->audit;
    struct share *share = share_find(link, audit->volume);
    struct replica *replica = share ? membership_enter(share->membership) : NULL;
    result->verdict = WIRE_IN_MOTION;
    if (!replica) {
        return;
    }
    /* Even a record that came from the caller may be newer than its digest. */
    bool at_rest = !replica_has_damaged_records(replica) &&
                   replica_count_changes(replica, audit->merged.sequence, 0) == 0;
    struct hash digest = at_rest ? replica_digest(replica) : (struct hash){{0}};
    if (!engine_commit(link->engine, NULL) || !at_rest) {
        return;
    }
    bool equal = memcmp(&digest, audit->digest, sizeof digest) == 0;
    result->verdict = equal ? WIRE_EQUAL : WIRE_DIFFERENT;
    note_audited(share);
    take_verdict(share, equal);
}
