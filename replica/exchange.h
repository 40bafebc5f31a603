/*
 * What replica/sync needs of a replica: its changes going out, and a peer's coming in.
 * All of it runs under the store's lock, between site_enter and site_leave. A struct replica
 * is valid until site_leave: keep the volume's id, not the pointer.
 */
#ifndef BANYAN_REPLICA_EXCHANGE_H
#define BANYAN_REPLICA_EXCHANGE_H

#include "replica/model/record.h"
#include "replica/site.h"
#include "replica/store/replicas.h"

struct replica;
struct merge;
struct store;

/* Takes the store's lock, for writing. */
void site_enter(struct site *site);

/* As store_end: returns 0 or the store's failure, and sets *ticket (may be NULL) for store_flush.
 */
int site_leave(struct site *site, uint64_t *ticket);

/* These five need no lock. */
struct store *site_store(const struct site *site);
const struct environment *site_environment(const struct site *site);
uint64_t site_id(const struct site *site);
uint64_t site_run(const struct site *site);      /* new at every start */
uint64_t site_instance(const struct site *site); /* new when the directory is copied or restored */

/* Without the lock: whether resolvers are at work. SITE_RECORDS_CHANGED follows their end. */
bool site_is_resolving(const struct site *site);

/* Shows `message` among the alerts until the daemon stops, or until it is set again to NULL. */
void site_alert(struct site *site, const char *key, const char *message);

struct replica *site_replica(struct site *site, uint64_t volume);
struct replica *site_replica_named(struct site *site, const char *name);

/* Of struct replica. It lasts as they do. */
const GPtrArray *site_replicas(const struct site *site);

/* The ids of all volumes, as an array of uint64_t that the caller unrefs. */
GArray *site_volume_ids(struct site *site);

/* An empty replica, for a join. It is exported once a merge has brought its root. */
struct replica *site_add_replica(struct site *site, uint64_t volume, const char *name);

/* Deletes the replica, with its contents and history. */
void site_drop_replica(struct site *site, struct replica *replica);

bool replica_is_exported(struct replica *replica);
uint64_t replica_id(const struct replica *replica);
const char *replica_name(const struct replica *replica);

/* Records that are not objects. The caller frees what it reads; NULL if there is none. */
struct record *replica_read_record(struct replica *replica, uint64_t id);
GPtrArray *replica_read_records(struct replica *replica, enum record_kind kind);
void replica_write_record(struct replica *replica, const struct record *record);
struct dot replica_next_dot(struct replica *replica);

/* A position in one replica's numbering of its changes. All zeros is the start. */
struct cursor {
    uint64_t run;
    uint64_t sequence;
};

struct cursor replica_position(const struct replica *replica);

/* False if this data directory never was at that position: it is a restored or cloned one. */
bool replica_was_at(struct replica *replica, struct cursor cursor);

/*
 * Appends to `encoded` (of GBytes) the records changed after sequence `after`, oldest first,
 * up to about `budget` bytes. Leaves out those that stand exactly as `peer_run` sent them; 0
 * leaves out none. Returns the position reached, and sets *more if the listing stopped early.
 * Seals committed writes first, so that the pages up to one with !*more add up to a state that
 * this replica was in. Flush before sending any of it.
 */
struct cursor replica_list_changes(struct replica *replica, uint64_t after, uint64_t peer_run,
                                   size_t budget, GPtrArray *encoded, bool *more);

/* How many records, and files not yet sealed, a peer at sequence `after` has yet to pull. */
uint64_t replica_count_changes(struct replica *replica, uint64_t after, uint64_t peer_run);

/* The struct writer rows changed after `after`, where a listing began. Take them with its end. */
GArray *replica_list_writers(struct replica *replica, uint64_t after);

/* Whether the source of `writers` collected tombstones that we never saw: pull in full. */
bool replica_missed_removals(struct replica *replica, const GArray *writers);

/* Whether it has no object but, perhaps, its root. */
bool replica_is_blank(const struct replica *replica);

/* Whether `incoming` is a live object's record, and the same as ours. */
bool replica_has_equal(struct replica *replica, const struct record *incoming);

/* Appends to `contents` (of struct content) what merging `incoming` needs and the store lacks. */
void replica_wanted_contents(struct replica *replica, const struct record *incoming,
                             GArray *contents);

/*
 * Whether the rest of a pull can be merged without `incoming`. If so, sets *lineage: the other
 * records of the pull for which record_has_lineage is true must wait with it.
 */
bool replica_can_defer(struct replica *replica, const struct record *incoming, uint64_t *lineage);
bool record_has_lineage(const struct record *record, uint64_t lineage);

/*
 * One pull is merged inside one site_enter, and no record of it may still want contents.
 * `all_writers` is the source's whole list if the pull is a full one, and otherwise NULL.
 */
struct merge *merge_begin(struct replica *replica, uint64_t peer_run, const GArray *all_writers);
void merge_record(struct merge *merge, const struct record *incoming);

/* In a full pull: removes what the source once had and no longer lists. */
void merge_unlisted(struct merge *merge, bool (*listed)(void *context, uint64_t id), void *context);

/* Updates the tree, raises conflicts and frees. `writers` is NULL if any record was deferred. */
void merge_finish(struct merge *merge, const GArray *writers);

/* Whether a round of collection would free tombstones or merge ancestors. */
bool replica_has_garbage(struct replica *replica);

/*
 * All members know that all members have what this replica had at sequence `through`, when it
 * gave out `mark`. Collects a bounded batch of tombstones; returns true while more are left.
 */
bool replica_collect(struct replica *replica, uint64_t through, struct dot mark);

/* The versions shown now may become merge ancestors for `peer`. Call it after a pull each way. */
void replica_note_contact(struct replica *replica, uint64_t peer, bool outgoing);
void replica_forget_contact(struct replica *replica, uint64_t peer);

/* One hash of the live replicated state. Reads every record, and so also finds damage. */
struct hash replica_digest(struct replica *replica);

/* Whether a stored record failed its checksum. A full pull replaces such records. */
bool replica_has_damaged_records(struct replica *replica);

#endif
