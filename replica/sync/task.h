/* Work that somebody waits for. Each kind extends struct task, and has a file of its own. */
#ifndef BANYAN_REPLICA_SYNC_TASK_H
#define BANYAN_REPLICA_SYNC_TASK_H

#include "replica/sync/state.h"

struct task_kind {
    size_t size; /* of the struct that begins with a struct task */
    void (*advance)(struct task *task);
    void (*clear)(struct task *task);
};

struct task {
    struct engine *engine;
    const struct task_kind *kind;
    uint64_t serial;
    uint64_t leaving; /* the volume that it means to delete, or 0 */
    json_t *report;   /* it is done once either of these is set */
    GError *error;
};

/* All zeros beyond the struct task. */
void *task_new(struct engine *engine, const struct task_kind *kind);

/* NULL once it is done. */
void *task_find(const struct engine *engine, uint64_t serial);

bool tasks_are_leaving(const struct engine *engine, uint64_t volume);
void tasks_advance(struct engine *engine);

#endif
