/* Taking an orphan to a path of an administrator's choice. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_DESTINATION_H
#define BANYAN_REPLICA_CONFLICT_DESTINATION_H

#include "replica/tree/naming.h"

/* Finds the place of a path that is free, in a directory that exists. Its name points into it. */
bool destination_find(struct replica *replica, const char *path, struct place *place,
                      GError **error);

/* Moves the orphan there or, if another version of it has just gone there, beside it. */
void destination_take(const struct change *change, const struct place *from, uint64_t handle,
                      const struct place *to);

#endif
