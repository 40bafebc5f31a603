/*
 * A roster is a copy, in one volume, of another's member records. A graft has two: the parent
 * lists where the grafted volume is, and the grafted volume lists who may visit it. Sites that
 * have both volumes keep them up. The copies are joined like the originals, so a site that is
 * behind never takes anything back. Under the lock.
 */
#ifndef BANYAN_REPLICA_SYNC_ROSTER_H
#define BANYAN_REPLICA_SYNC_ROSTER_H

#include "replica/sync/membership.h"

/* The struct member of `target` that can admit a visitor. The caller unrefs the array. */
GPtrArray *roster_locations(struct replica *parent, uint64_t target);

/* The site as a member of `parent`, if the volume is open to that; else NULL. The caller frees it.
 */
struct member *roster_guest(struct replica *replica, uint64_t parent, uint64_t site);

/*
 * Brings the rosters of the volume's grafts up to date, closes openings whose graft point is gone,
 * and ends the visits that no opening allows any more.
 */
void rosters_tend(struct membership *membership, struct replica *replica);

#endif
