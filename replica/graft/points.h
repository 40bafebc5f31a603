/*
 * Graft points, and the two records that go with a graft: the locations in the parent volume,
 * and the opening in the grafted one. docs/grafts.md gives the rules. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_GRAFT_POINTS_H
#define BANYAN_REPLICA_GRAFT_POINTS_H

#include "replica/exchange.h"

struct entry;

uint64_t graft_locations_id(uint64_t target);
uint64_t graft_opening_id(uint64_t parent);

/* The volume that a graft point leads to. */
uint64_t graft_target(struct replica *replica, uint64_t point);

/* The entry of a graft point for `target`, or NULL. It lasts until the next settle. */
const struct entry *graft_find(struct replica *parent, uint64_t target);

/* The volumes that are grafted into this one, as uint64_t. The caller unrefs the array. */
GArray *graft_targets(struct replica *parent);

/* Call these when an entry of a graft point changes or goes, and when one has been added. */
void graft_note_entry(struct replica *parent);
void graft_note_new_entry(struct replica *parent, const struct entry *entry);

/* Call it when a record that is not an object has changed. */
void graft_note_record(struct replica *replica, const struct record *record);

/* Whether a member of the volume has opened it to the members of `parent`. */
bool graft_is_open(struct replica *replica, uint64_t parent);

/* The name that `target` had where it was grafted. Free it with g_free. */
char *graft_target_name(struct replica *parent, uint64_t target);

/* Whether members, graft points or their records have changed since the last call. */
bool graft_take_news(struct replica *replica);

/* The locations and openings that such news concerned since the last call. The caller unrefs. */
GPtrArray *graft_take_changed(struct replica *replica);

#endif
