/*
 * Opening a directory up must not reveal what was removed from it while it was private. So each
 * row of history notes its guard: the strictest directory on its path at that time.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_HISTORY_GUARD_H
#define BANYAN_REPLICA_HISTORY_GUARD_H

#include "replica/state.h"

/* The guard of what is in this directory now. */
struct ownership guard_of(struct replica *replica, uint64_t directory);

/* Whether some directory on this one's path still keeps out all whom `guard` kept out. */
bool guard_still_holds(struct replica *replica, uint64_t directory, const struct ownership *guard);

#endif
