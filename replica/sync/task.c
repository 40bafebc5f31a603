#include "replica/sync/task.h"

void *task_new(struct engine *engine, const struct task_kind *kind)
{
    struct task *task = g_malloc0(kind->size);
    task->engine = engine;
    task->kind = kind;
    task->serial = ++engine->last_serial;
    g_ptr_array_add(engine->tasks, task);
    engine->busy = true;
    return task;
}

bool task_is_done(const struct task *task)
{
    return task->report || task->error;
}

void *task_find(const struct engine *engine, uint64_t serial)
{
    EACH (task, task, engine->tasks) {
        if (task->serial == serial && !task_is_done(task)) {
            return task;
        }
    }
    return NULL;
}

bool tasks_are_leaving(const struct engine *engine, uint64_t volume)
{
    EACH (task, task, engine->tasks) {
        if (task->leaving == volume && !task_is_done(task)) {
            return true;
        }
    }
    return false;
}

void tasks_advance(struct engine *engine)
{
    EACH (task, task, engine->tasks) {
        if (!task_is_done(task)) {
            task->kind->advance(task);
        }
        engine->busy |= !task_is_done(task);
    }
}

json_t *task_finish(struct task *task, GError **error)
{
    json_t *report = task->report;
    if (!task_is_done(task)) {
        error_set(&task->error, ECANCELED, "the daemon is stopping; try again once it is back");
    }
    if (task->error) {
        error_set(error, task->error->code, "%s", task->error->message);
    }
    task->kind->clear(task);
    g_ptr_array_remove(task->engine->tasks, task);
    g_clear_error(&task->error);
    g_free(task);
    return report;
}
