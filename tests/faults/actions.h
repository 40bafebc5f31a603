/* What the workload is made of. Each waits for its flush, as the NFS server does. */
#ifndef BANYAN_TESTS_FAULTS_ACTIONS_H
#define BANYAN_TESTS_FAULTS_ACTIONS_H

#include "tests/sync/bench.h"

struct action;

/* Returns 0, or the errno that the client is told. */
typedef int action_function(struct end *end, const struct action *action);

struct action {
    action_function *perform;
    const char *path;
    uint64_t number; /* an offset, size, mode, type or time */
    size_t length;
    const char *other;
    bool at_peer;
    bool is_unstable; /* it promises nothing, and is done again if the write verifier changes */
};

/* A fixed day in the life of site `b` of a bench. */
extern const struct action workload[];
extern const size_t workload_length;

action_function action_create, action_write, action_commit, action_truncate, action_chmod,
    action_chown, action_touch, action_rename, action_link, action_remove, action_rmdir;

action_function action_join;
action_function action_sync;    /* fails unless the digests then agree */
action_function action_wait;    /* lets `number` pass, and does the work that falls due */
action_function action_resolve; /* the conflict at `path`, with the resolution `number` */
action_function action_restore; /* the latest version in history */
action_function action_stop;    /* cleanly; whoever runs the workload opens the site again */

#endif
