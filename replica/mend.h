/* What can be done about a damaged record without a peer. Under the store's lock. */
#ifndef BANYAN_REPLICA_MEND_H
#define BANYAN_REPLICA_MEND_H

#include "replica/state.h"

/* Writes the row again if the cache still has the record. Returns whether it had. */
bool mend_from_cache(struct replica *replica, uint64_t id);

/*
 * States these damaged records anew from what the tree shows of them, and deletes those that it
 * does not show. At worst, a peer's record then makes a conflict with the result.
 */
void mend_from_entries(struct replica *replica, const GArray *ids);

/* Marks a record that takes the place of a damaged one: see docs/merge-rules.md. */
void mend_mark(struct replica *replica, struct record *record);

#endif
