/* What each side of an open conflict did. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_SIDES_H
#define BANYAN_REPLICA_CONFLICT_SIDES_H

#include "replica/conflict/parties.h"

#include <jansson.h>

/*
 * A new {type, shown, removed}, with {from, holds} for a move or a cycle, about the party with
 * this index among those of the conflict `key`.
 */
json_t *sides_describe(struct replica *replica, struct conflict_key key, const GArray *parties,
                       guint index);

#endif
