/*
 * Crossing graft points. A route is the chain of volumes from the one that a client mounted, and
 * its id is a hash of that chain, so every site gives out the same handles. Each call walks its
 * route again, which is how a removed graft point takes effect. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_GRAFT_ROUTES_H
#define BANYAN_REPLICA_GRAFT_ROUTES_H

#include "replica/fs/node.h"

/*
 * Where the graft point `point`, which lies beside `directory`, leads. One that leads back to a
 * volume on its own route is cut: it leads to itself, an empty directory.
 */
struct handle routes_cross(const struct node *directory, uint64_t point, uint64_t handle);

/* 0 if the handle's route can be followed to its end. Summons the first volume that is lacking. */
int routes_follow(struct site *site, struct handle handle);

/*
 * For the root of a grafted volume that cannot be entered now: sets the handle of the graft point,
 * whose attributes stand in for it. False in any other case. Does not summon that volume.
 */
bool routes_find_stand_in(struct site *site, struct handle root, struct handle *point);

/* Beside the graft point of a route that can be followed: its directory's key, and its volume. */
struct handle routes_way_back(struct site *site, struct handle root, uint64_t *key);

/* Of a route that can be followed: whether it visits from a volume that this site only reads. */
bool routes_are_read_only(struct site *site, struct handle handle);

/* Whether graft points that this site knows lead from one volume to the other. */
bool routes_lead(struct site *site, uint64_t from, uint64_t to);

#endif
