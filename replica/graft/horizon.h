/*
 * A site never shows an older version than it has shown. So when a visitor's idle replica goes,
 * its horizon stays: the changes that it had. A later visit is not entered until it has them too.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_GRAFT_HORIZON_H
#define BANYAN_REPLICA_GRAFT_HORIZON_H

#include "replica/exchange.h"

/* For a replica that is new in memory. */
void horizon_load(struct replica *replica);

/* For a replica that is about to be deleted: for being idle, or else at a person's wish. */
void horizon_keep(struct replica *replica);
void horizon_forget(struct replica *replica);

/* Always true for a site that is a member by invitation. */
bool horizon_is_reached(struct replica *replica);

#endif
