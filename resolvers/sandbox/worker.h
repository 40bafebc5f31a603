/* The process that does one job. */
#ifndef BANYAN_RESOLVERS_SANDBOX_WORKER_H
#define BANYAN_RESOLVERS_SANDBOX_WORKER_H

#include "resolvers/sandbox/message.h"

/* Where the spawner gets its orders. A worker closes it first of all. */
#define WORKER_CONTROL 3

enum channel {
    CHANNEL_REQUEST,  /* a file in memory */
    CHANNEL_LIFELINE, /* a pipe: the worker ends when the daemon's end closes */
    CHANNEL_REPLY,    /* a pipe */
    CHANNEL_OUTPUT,   /* a pipe, for standard output and standard error */
    CHANNEL_COUNT,
};

/* In the spawner: starts a worker, or else writes the reply that says why not. */
void worker_start(const struct work_order *order, const int channels[CHANNEL_COUNT]);

#endif
