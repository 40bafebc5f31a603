/* Brings a replica's tree and conflict log in line with its changed records. */
#ifndef BANYAN_REPLICA_SETTLE_H
#define BANYAN_REPLICA_SETTLE_H

#include "replica/state.h"

/*
 * Under the store's lock, and before it is let go: site_leave calls it. It trims the cache, so
 * every pointer to an object or a view must be looked up again.
 */
void settle(struct replica *replica);

#endif
