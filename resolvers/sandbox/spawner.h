/*
 * A small process with one thread, which forks a worker for each job. The daemon is too large to
 * fork quickly, and holds keys and other people's files. The spawner never reads a job's bytes.
 */
#ifndef BANYAN_RESOLVERS_SANDBOX_SPAWNER_H
#define BANYAN_RESOLVERS_SANDBOX_SPAWNER_H

#include "resolvers/sandbox/worker.h"

#include <sys/types.h>

/* All zeros before its first job. */
struct spawner {
    GMutex lock;
    pid_t process;
    int control;
};

/* Starts a worker with copies of `channels`, and first the spawner, unless it is running. */
bool spawner_submit(struct spawner *spawner, const struct work_order *order,
                    const int channels[CHANNEL_COUNT], GError **error);

void spawner_clear(struct spawner *spawner);

#endif
