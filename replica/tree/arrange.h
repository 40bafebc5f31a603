/* Gives each claim of a slot its entry. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_ARRANGE_H
#define BANYAN_REPLICA_TREE_ARRANGE_H

#include "replica/tree/claims.h"

/* Changes no record that the slot's claims point into. May queue other slots. */
void arrange_slot(const struct slot *slot, const struct pending *pending);

/* Removes the directories of the orphanage that hold nothing, at the next settle. */
void arrange_prune(struct replica *replica);

/* The first name for `site`'s conflict copy of `plain` that is free, or that `handle` has. */
char *arrange_copy_name(struct replica *replica, uint64_t key, const char *plain, uint64_t site,
                        uint64_t handle);

#endif
