/*
 * Opening a directory up must not reveal what was removed from it while it was private. So each
 * row of history notes its guard: the strictest directory on its path while it was last shown.
 * Where none is the strictest, the guard is a digest of all that keep someone out, and holds only
 * while those stay as they were.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_HISTORY_GUARD_H
#define BANYAN_REPLICA_HISTORY_GUARD_H

#include "replica/state.h"

/* The guard of what is in this directory, as of before the changes on the agenda. */
struct ownership guard_of(struct replica *replica, uint64_t directory);

/* Whether this directory's path still keeps out all whom `guard` kept out. */
bool guard_still_holds(struct replica *replica, uint64_t directory, const struct ownership *guard);

#endif
