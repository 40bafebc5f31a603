/* Making and removing graft points. */
#ifndef BANYAN_REPLICA_GRAFT_GRAFTING_H
#define BANYAN_REPLICA_GRAFT_GRAFTING_H

#include "replica/exchange.h"
#include "replica/volume.h"

/*
 * Under the store's lock: makes the graft point, unless it is there, and opens `target` to the
 * members of its volume. Their rosters are left to the caller.
 */
bool grafting_add(struct site *site, struct handle directory, const char *name,
                  struct replica *target, GError **error);

/* Safe from any thread, and durable on return. */
bool site_ungraft(struct site *site, struct handle directory, const char *name, GError **error);

/* Under the lock: the path of the graft point for `target`. Free it with g_free. */
char *grafting_path(struct replica *parent, uint64_t target);

#endif
