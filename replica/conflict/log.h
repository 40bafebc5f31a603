/*
 * Keeps the table of open conflicts, which follows from the tree, and the replicated log, which
 * remembers them. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_CONFLICT_LOG_H
#define BANYAN_REPLICA_CONFLICT_LOG_H

#include "replica/tree/claims.h"

/* Whether the slot has a conflict, or had one when it was last reviewed. */
bool log_concerns(const struct slot *slot);

/*
 * Whether resolvers must keep away from an open conflict, because a person has undone its
 * resolution, or had settled it before it opened again. `resolve --retry` ends that.
 */
bool log_is_reserved(const struct record *entry);

/* Opens and ends the conflicts of these arranged slots, which are struct pending. */
void log_review(struct replica *replica, const GPtrArray *slots);

#endif
