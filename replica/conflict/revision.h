/* Tells whether a conflict is still the one that a person saw. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_REVISION_H
#define BANYAN_REPLICA_CONFLICT_REVISION_H

#include "replica/state.h"

/* Changes when a side comes, goes or changes, and when the conflict ends. Free with g_free. */
char *revision_of(struct replica *replica, uint64_t conflict);

/* Fails with ECANCELED unless `seen` is NULL or the present revision. */
bool revision_check(struct replica *replica, uint64_t conflict, const char *seen, GError **error);

#endif
