/* The thread that runs the engine over real sockets. */
#ifndef BANYAN_REPLICA_SYNC_LOOP_H
#define BANYAN_REPLICA_SYNC_LOOP_H

#include "replica/sync/engine.h"

struct loop;

/* Takes `listener`, also when it fails. */
struct loop *loop_start(struct site *site, const struct engine_options *options, int listener,
                        GError **error);
void loop_stop(struct loop *loop);

/* Makes loop_await return at once, now and from now on. */
void loop_interrupt(struct loop *loop);

/* Borrows the engine from the thread, until loop_leave or loop_await. */
struct engine *loop_enter(struct loop *loop);
void loop_leave(struct loop *loop);

/* With the engine borrowed: makes later handshakes use its present key. */
bool loop_renew_certificate(struct loop *loop, GError **error);

/* Gives the engine back, waits for the task, and returns what task_finish does. */
json_t *loop_await(struct loop *loop, struct task *task, GError **error);

#endif
