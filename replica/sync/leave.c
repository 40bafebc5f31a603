/* Leaving a volume. */
#include "base/log.h"
#include "replica/graft/horizon.h"
#include "replica/sync/offer.h"
#include "replica/sync/procedures.h"
#include "replica/sync/settlement.h"
#include "replica/sync/share.h"
#include "replica/sync/task.h"
#include "replica/sync/visit.h"

struct leave {
    struct task task;
    bool force;
    bool if_idle;
    struct settlement *settlement; /* until the replica is deleted */
    struct offer *offer;           /* likewise, of the contents that may exist only here */
    GArray *told;                  /* the links, as uint64_t, that have yet to answer */
};

void leave_serve(struct link *link, const union wire_value *arguments,
                 union wire_value *result G_GNUC_UNUSED)
{
    struct share *share = share_find(link, arguments->leave.volume);
    struct replica *replica = share ? membership_enter(share->membership) : NULL;
    if (!replica) {
        return;
    }
    member_depart(link->engine, replica, link->site, arguments->leave.admission, DEPARTURE_LEFT);
    if (engine_commit(link->engine, NULL)) {
        log_info("site %s has left volume %s", link->name, share->membership->name);
    }
    membership_touch(share->membership);
}

/* A read-only member passes nothing on, and a visitor goes again. */
static bool share_is_with_keeper(const struct share *share)
{
    const struct member *member = membership_member(share->membership, share->link->site);
    return member && member_is_full(member);
}

/* Only a member that was not leaving after this site began to counts, or both could go. */
static bool has_heir(const struct leave *leave, struct replica *replica)
{
    struct engine *engine = leave->task.engine;
    const GArray *staying = leave->settlement->wave->staying;
    for (guint i = 0; i < staying->len; i++) {
        const struct link *link = link_find(engine, g_array_index(staying, uint64_t, i));
        const struct share *share = link ? share_find(link, leave->task.leaving) : NULL;
        if (!share || share->peer_mark == 0 || !share_is_with_keeper(share)) {
            continue;
        }
        struct receipt receipt = receipt_read(engine->store, leave->task.leaving, link->site);
        if (receipt.peer_run == share->peer_mark &&
            replica_count_changes(replica, receipt.sequence, share->peer_mark) == 0) {
            return true;
        }
    }
    return false;
}

static bool delete_replica(struct leave *leave, struct membership *membership, uint32_t admission)
{
    struct engine *engine = membership->engine;
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return engine_store_error(engine, EIO, &leave->task.error);
    }
    if (!leave->force &&
        (!has_heir(leave, replica) || (leave->if_idle && !summons_can_dismiss(replica)))) {
        site_leave(engine->site, NULL);
        return error_set(&leave->task.error, EBUSY,
                         "no other member of volume %s is known to have all its changes; stop "
                         "writing and connect to one, or use --force to lose them",
                         membership->name);
    }
    uint64_t unconfirmed = leave->force ? 0 : offer_count_unconfirmed(leave->offer, replica);
    if (unconfirmed > 0) {
        site_leave(engine->site, NULL);
        return error_set(&leave->task.error, EBUSY,
                         "no other member of volume %s has confirmed %" PRIu64
                         " of the contents that are stored here; pin the volume at one, sync with "
                         "all, or use --force to lose them",
                         membership->name, unconfirmed);
    }
    struct standing standing = {.left = admission, .token = membership->standing.token};
    standing_write(engine->store, membership->volume, &standing);
    peers_forget_all(engine->store, membership->volume);
    store_allow_interruption(engine->store);
    if (leave->if_idle) {
        horizon_keep(replica);
    } else {
        horizon_forget(replica);
    }
    site_drop_replica(engine->site, replica);
    membership_touch(membership);
    return engine_commit(engine, &leave->task.error);
}

static void on_farewell(struct link *link, struct subject subject, const void *result G_GNUC_UNUSED)
{
    struct leave *leave = task_find(link->engine, subject.serial);
    for (guint i = 0; leave && i < leave->told->len; i++) {
        if (g_array_index(leave->told, uint64_t, i) == link->id) {
            g_array_index(leave->told, uint64_t, i) = 0;
        }
    }
}

/* Members that miss this hear of it from the others, or when they next ask for the volume. */
static void depart(struct leave *leave, struct membership *membership)
{
    struct engine *engine = membership->engine;
    const struct member *self = membership_member(membership, site_id(engine->site));
    wire_leave farewell = {membership->volume, self ? self->admission : 0};
    if (!delete_replica(leave, membership, farewell.admission)) {
        return;
    }
    log_info("left volume %s", membership->name);
    engine_alert(engine, "pull", membership->volume, NULL);
    EACH (share, share, engine->shares) {
        if (share->membership == membership) {
            g_array_append_val(leave->told, share->link->id);
            link_call(share->link, WIRE_LEAVE, &farewell, on_farewell,
                      (struct subject){.serial = leave->task.serial});
        }
    }
}

static void clear(struct task *task)
{
    struct leave *leave = (struct leave *)task;
    g_clear_pointer(&leave->settlement, settlement_free);
    g_clear_pointer(&leave->offer, offer_free);
    g_array_unref(leave->told);
}

static void advance(struct task *task)
{
    struct leave *leave = (struct leave *)task;
    if (leave->settlement) {
        if (!settlement_advance(leave->settlement)) {
            return;
        }
        struct membership *membership = membership_find(task->engine, task->leaving);
        if (membership && !offer_advance(leave->offer, membership)) {
            return;
        }
        if (membership) {
            depart(leave, membership);
        }
        g_clear_pointer(&leave->settlement, settlement_free);
    }
    for (guint i = 0; i < leave->told->len; i++) {
        if (link_find(task->engine, g_array_index(leave->told, uint64_t, i))) {
            return;
        }
    }
    if (!task->error) {
        task->report = json_object();
    }
}

static struct leave *leave_new(struct engine *engine)
{
    static const struct task_kind kind = {sizeof(struct leave), advance, clear};
    struct leave *leave = task_new(engine, &kind);
    leave->offer = offer_new(engine, OFFER_TO_LEAVE);
    leave->told = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    return leave;
}

struct task *leave_when_idle(struct membership *membership)
{
    struct leave *leave = leave_new(membership->engine);
    leave->if_idle = true;
    leave->task.leaving = membership->volume;
    leave->settlement = settlement_new(membership);
    return &leave->task;
}

struct task *engine_leave(struct engine *engine, const char *volume, bool force)
{
    struct leave *leave = leave_new(engine);
    struct task *task = &leave->task;
    leave->force = force;
    struct membership *membership = membership_named(engine, volume, &task->error);
    if (!membership) {
        return task;
    }
    task->leaving = membership->volume;
    if (force) {
        depart(leave, membership);
    } else if (site_seal(engine->site, &task->error)) {
        leave->settlement = settlement_new(membership);
    }
    return task;
}
