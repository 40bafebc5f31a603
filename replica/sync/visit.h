/*
 * A visit is a membership that began because a client crossed a graft point. The visitor stores
 * no content, and leaves once it is idle.
 */
#ifndef BANYAN_REPLICA_SYNC_VISIT_H
#define BANYAN_REPLICA_SYNC_VISIT_H

#include "replica/graft/summons.h"
#include "replica/sync/membership.h"

/*
 * Starts the visits that calls wait for, renews those that have lapsed, and ends idle ones. Ends
 * the visits of other sites that hold up collection for too long.
 */
void visits_advance(struct engine *engine);

/* Gives up the tasks that visits_advance has started. */
void visits_cancel(struct engine *engine);

/* Asks one location after another for admission, and waits for the first copy. In visit_task.c. */
struct task *visit_start(struct engine *engine, struct summons summons);

/* A join at one location, without a token. In join.c. */
struct task *join_as_visitor(struct engine *engine, const struct member *host, uint64_t volume,
                             const char *name, struct role role);

/* A leave that goes ahead only if the replica stays idle. In leave.c. */
struct task *leave_when_idle(struct membership *membership);

#endif
