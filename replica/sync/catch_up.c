/* The tasks behind `sync`, `fsck --repair` and sync_hear. */
#include "replica/sync/mending.h"
#include "replica/sync/report.h"
#include "replica/sync/settlement.h"
#include "replica/sync/share.h"
#include "replica/sync/task.h"

struct catch_up {
    struct task task;
    GPtrArray *settlements;
    uint64_t mending_round; /* that a repair waits for, or 0 */
    int64_t deadline;       /* of a hearing */
};

static void clear(struct task *task)
{
    g_ptr_array_unref(((struct catch_up *)task)->settlements);
}

static bool all_settled(const struct catch_up *catch_up)
{
    bool done = true;
    EACH (settlement, settlement, catch_up->settlements) {
        done &= settlement_advance(settlement);
    }
    return done;
}

static void sort_members(const struct membership *membership, json_t *synced, json_t *unreachable)
{
    EACH (member, member, membership->members) {
        const struct link *link = link_to(membership->engine, &member->key);
        bool reached = link && share_find(link, membership->volume);
        if (membership_is_fellow(membership, member)) {
            report_add_name(reached ? synced : unreachable, member->name);
        }
    }
}

static void advance_sync(struct task *task)
{
    struct catch_up *catch_up = (struct catch_up *)task;
    if (!all_settled(catch_up)) {
        return;
    }
    json_auto_t *synced = json_array();
    json_auto_t *unreachable = json_array();
    EACH (settlement, settlement, catch_up->settlements) {
        const struct membership *membership = membership_find(task->engine, settlement->volume);
        const GError *problem = settlement->wave->problem;
        if (membership && membership_is_outcast(membership)) {
            g_autofree char *message = membership_outcast_message(membership);
            error_set(&task->error, EACCES, "%s", message);
        } else if (problem) {
            error_set(&task->error, problem->code, "%s", problem->message);
        } else if (membership) {
            sort_members(membership, synced, unreachable);
        }
    }
    if (!task->error) {
        task->report = json_pack("{sOsO}", "synced", synced, "unreachable", unreachable);
    }
}

static void advance_repair(struct task *task)
{
    struct catch_up *catch_up = (struct catch_up *)task;
    if (!all_settled(catch_up)) {
        return;
    }
    if (catch_up->mending_round == 0) {
        catch_up->mending_round = mending_hurry(task->engine);
    }
    if (task->engine->mending.finished >= catch_up->mending_round) {
        task->report = json_object();
    }
}

static void advance_hearing(struct task *task)
{
    struct catch_up *catch_up = (struct catch_up *)task;
    if (all_settled(catch_up) || engine_is_due(task->engine, catch_up->deadline)) {
        task->report = json_object();
    }
}

static struct catch_up *catch_up_new(struct engine *engine, const struct task_kind *kind)
{
    struct catch_up *catch_up = task_new(engine, kind);
    catch_up->settlements = g_ptr_array_new_with_free_func((GDestroyNotify)settlement_free);
    return catch_up;
}

static void settle_all(struct catch_up *catch_up)
{
    engine_refresh(catch_up->task.engine);
    EACH (membership, membership, catch_up->task.engine->memberships) {
        g_ptr_array_add(catch_up->settlements, settlement_new(membership));
    }
}

struct task *engine_sync_now(struct engine *engine, const char *volume)
{
    static const struct task_kind kind = {sizeof(struct catch_up), advance_sync, clear};
    struct catch_up *catch_up = catch_up_new(engine, &kind);
    struct task *task = &catch_up->task;
    if (!site_seal(engine->site, &task->error)) {
        return task;
    }
    if (!volume) {
        settle_all(catch_up);
        return task;
    }
    struct membership *membership = membership_named(engine, volume, &task->error);
    if (membership) {
        g_ptr_array_add(catch_up->settlements, settlement_new(membership));
    }
    return task;
}

struct task *engine_hear(struct engine *engine, int64_t patience)
{
    static const struct task_kind kind = {sizeof(struct catch_up), advance_hearing, clear};
    struct catch_up *catch_up = catch_up_new(engine, &kind);
    catch_up->deadline = engine_now(engine) + patience;
    settle_all(catch_up);
    return &catch_up->task;
}

struct task *engine_repair(struct engine *engine)
{
    static const struct task_kind kind = {sizeof(struct catch_up), advance_repair, clear};
    struct catch_up *catch_up = catch_up_new(engine, &kind);
    settle_all(catch_up);
    EACH (share, share, engine->shares) {
        share->asked_for_mend = false;
    }
    return &catch_up->task;
}
