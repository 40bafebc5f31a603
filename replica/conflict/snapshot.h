/* Snapshots for callers that hold the store's lock; see replica/resolving.h. */
#ifndef BANYAN_REPLICA_CONFLICT_SNAPSHOT_H
#define BANYAN_REPLICA_CONFLICT_SNAPSHOT_H

#include "replica/resolving.h"
#include "replica/state.h"

/* Whether a snapshot taken now would show the same sides, and nobody is writing to them. */
bool snapshot_is_current(struct replica *replica, const struct snapshot *snapshot);

/* The slots in which its sides stand, as struct open_conflict. The caller unrefs the array. */
GArray *snapshot_slots(struct replica *replica, const struct snapshot *snapshot);

#endif
