/*
 * Calls that wait for another site. They take no thread, and no part of their connection's share
 * of memory, so that the calls behind them are served. Network thread only.
 */
#ifndef BANYAN_NFSD_WAITING_H
#define BANYAN_NFSD_WAITING_H

#include "nfsd/request.h"

struct waiting;

/* Gets a request that is to run again, or, if `is_abandoned`, to be turned away. */
typedef void resumed_function(struct request *request, bool is_abandoned);

struct waiting *waiting_new(resumed_function *resumed);

/* Parks a request whose call has a wait. If too much is parked already, it is abandoned. */
void waiting_add(struct waiting *waiting, struct request *request);

/* Resumes the requests whose wait has ended, and whose connection has room for their reply. */
void waiting_resume(struct waiting *waiting);

/* Once the network thread has stopped: abandons all requests, and those that are added later. */
void waiting_stop(struct waiting *waiting);
void waiting_free(struct waiting *waiting);

#endif
