/* The repairs of docs/merge-rules.md, applied to what the agenda names. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_REPAIR_H
#define BANYAN_REPLICA_TREE_REPAIR_H

#include "replica/state.h"

/* Repairs until nothing applies, then passes on the handles of merged objects. Trims the cache. */
void repair_all(struct replica *replica);

#endif
