/*
 * How a call waits for another site without holding the lock or, if its caller can park it, a
 * thread. A wait is counted, may be shared by many calls, and is safe from any thread.
 */
#ifndef BANYAN_REPLICA_WAIT_H
#define BANYAN_REPLICA_WAIT_H

#include "replica/volume.h"

struct wait *wait_new(void);
struct wait *wait_ref(struct wait *wait);
void wait_unref(struct wait *wait);

/* Lets the calls run again, or with an errno makes them fail. Only the first end counts. */
void wait_end(struct wait *wait, int code);

/* Without the lock: blocks until the wait has ended, and returns its code. */
int wait_block(struct wait *wait);

/*
 * For a call that has changed nothing and cannot go on until `wait` ends: return what this does.
 * Ask call_may_wait before starting work for it. That is 0, or the errno to fail with instead.
 */
int call_may_wait(const struct volume_call *call);
int call_wait_for(struct volume_call *call, struct wait *wait);

/* After call_end, as the condition of a loop: blocks if need be. True if the call must run again.
 */
bool call_has_waited(struct volume_call *call);

#endif
