/*
 * Which file had a name here before the changes that are not settled yet, also if its directory
 * has since been merged into another. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_TREE_HOLDERS_H
#define BANYAN_REPLICA_TREE_HOLDERS_H

#include "replica/tree/objects.h"

bool holders_had_name(const struct object *object, const struct place *place);

/* After the object's record was replaced: notes the names that it had under another parent. */
void holders_carry(const struct object *object, const struct record *old);

#endif
