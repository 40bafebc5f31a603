/*
 * The first copy of a large volume is merged in steps, so that memory stays bounded and clients
 * are served meanwhile. Between them the replica is in a state that no site ever had, so it lists
 * nothing to its peers.
 */
#ifndef BANYAN_REPLICA_SYNC_FIRST_COPY_H
#define BANYAN_REPLICA_SYNC_FIRST_COPY_H

#include "replica/sync/pull.h"

/* Without the lock. Merges what it can of such a stage, and leaves any other stage alone. */
bool first_copy_advance(struct pull *pull, GError **error);

/* These two are under the lock. The merge that takes the rest of a stage ends the steps. */
bool first_copy_is_partial(struct store *store, uint64_t volume);
void first_copy_end(struct store *store, uint64_t volume);

#endif
