/* The process that does one job. */
#ifndef BANYAN_RESOLVERS_SANDBOX_WORKER_H
#define BANYAN_RESOLVERS_SANDBOX_WORKER_H

#include "resolvers/sandbox/message.h"

enum channel {
    CHANNEL_REQUEST,  /* a file in memory */
    CHANNEL_LIFELINE, /* a pipe: the kernel kills the worker when the daemon's end closes */
    CHANNEL_REPLY,    /* a pipe */
    CHANNEL_OUTPUT,   /* a pipe, for standard output and standard error */
    CHANNEL_COUNT,
};

/* In the spawner: loads, once, what workers of this kind need and could not open themselves. */
void worker_prepare(enum work_kind kind);

/* In a new process, which is good for nothing else afterwards. */
void worker_run(const int channels[CHANNEL_COUNT]);

#endif
