#include "replica/sync/visit.h"

#include "base/log.h"
#include "replica/sync/collection.h"
#include "replica/sync/task.h"

#define RENEWAL_FIRST SECOND

/* Visits that end together take turns, so that each tick stays short. */
#define LEAVES_AT_ONCE 16

/* How long a round of collection waits for a visitor. */
#define VISITOR_PATIENCE (7 * DAY)

/* A task that no command waits for: a visit, or else a leave. */
struct errand {
    uint64_t volume;
    struct task *task;
    bool is_visit;
};

static bool has_errand(const struct engine *engine, uint64_t volume, bool is_visit)
{
    EACH (errand, errand, engine->errands) {
        if (errand->volume == volume && errand->is_visit == is_visit) {
            return true;
        }
    }
    return false;
}

static void add_errand(struct engine *engine, struct errand errand)
{
    g_ptr_array_add(engine->errands, g_memdup2(&errand, sizeof errand));
    engine_continue(engine);
}

static void start_visit(struct engine *engine, struct summons summons)
{
    add_errand(engine, (struct errand){summons.volume, visit_start(engine, summons), true});
}

static void end_errand(struct engine *engine, const struct errand *errand)
{
    g_autoptr(GError) error = NULL;
    json_decref(task_finish(errand->task, &error));
    engine_continue(engine);
    if (error) {
        log_line(errand->is_visit ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG, "%s", error->message);
    }
    if (!errand->is_visit) {
        return;
    }
    site_enter(engine->site);
    summons_answer(engine->site, errand->volume, error);
    site_leave(engine->site, NULL);
    struct membership *membership = membership_find(engine, errand->volume);
    if (membership) {
        membership->has_lapsed &= error != NULL;
        membership->renewals = error ? membership->renewals + 1 : 0;
        membership->renew_at =
            engine_now(engine) + engine_back_off(engine, membership->renewals, RENEWAL_FIRST,
                                                 engine->options.visit_idle);
    }
}

/* Looks once in each idle time, so a replica goes after one to two of them. */
static bool has_been_idle(struct membership *membership)
{
    struct engine *engine = membership->engine;
    if (membership->look_at != 0 && !engine_is_due(engine, membership->look_at)) {
        return false;
    }
    bool is_first_look = membership->look_at == 0;
    membership->look_at = engine_now(engine) + engine->options.visit_idle;
    engine_is_due(engine, membership->look_at);
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return false;
    }
    bool is_idle = !summons_take_use(replica) && !is_first_look && summons_can_dismiss(replica);
    return site_leave(engine->site, NULL) == 0 && is_idle;
}

static void tend_visit(struct membership *membership)
{
    struct engine *engine = membership->engine;
    if (membership->has_lapsed || membership_is_outcast(membership)) {
        if (engine_is_due(engine, membership->renew_at)) {
            start_visit(engine, (struct summons){membership->role.via, membership->volume});
        }
    } else if (engine->errands->len < LEAVES_AT_ONCE && has_been_idle(membership)) {
        add_errand(engine, (struct errand){membership->volume, leave_when_idle(membership), false});
    }
}

/* Kept across restarts. */
struct wait {
    struct dot mark;
    uint64_t admission;
    int64_t since;
};

/* Under the lock: how long this site's round has waited for the visitor. */
static int64_t time_waited(const struct membership *membership, const struct member *visitor)
{
    struct store *store = membership->engine->store;
    g_autofree char *key =
        g_strdup_printf("awaited.%" PRIx64 ".%" PRIx64, membership->volume, visitor->site);
    struct wait wait = {membership->standing.mark, visitor->admission,
                        environment_wall_time(membership->engine->environment)};
    g_autoptr(GBytes) stored = store_get(store, key);
    struct wait earlier = {0};
    if (stored && g_bytes_get_size(stored) == sizeof earlier) {
        memcpy(&earlier, g_bytes_get_data(stored, NULL), sizeof earlier);
    }
    if (dot_equal(earlier.mark, wait.mark) && earlier.admission == wait.admission) {
        return ABS(wait.since - earlier.since);
    }
    store_set(store, key, &wait, sizeof wait);
    return 0;
}

/*
 * Nobody chose a visitor, so nobody would think to forget one that has vanished. If it returns, it
 * is admitted again and compares in full, so a wrong clock costs no more than that.
 */
static void dismiss_late_visitors(struct membership *membership)
{
    if (membership->standing.through == 0) {
        return;
    }
    g_autoptr(GPtrArray) laggards = collection_laggards(membership);
    EACH (member, member, laggards) {
        struct replica *replica = member->is_visitor ? membership_enter(membership) : NULL;
        if (!replica) {
            continue;
        }
        if (time_waited(membership, member) > VISITOR_PATIENCE) {
            log_info("site %s no longer visits volume %s", member->name, membership->name);
            member_depart(membership->engine, replica, member->site, member->admission,
                          DEPARTURE_LEFT);
            membership_touch(membership);
        }
        site_leave(membership->engine->site, NULL);
    }
}

static void advance_volume(struct membership *membership)
{
    const struct engine *engine = membership->engine;
    if (membership->role.via == 0 && membership_check_authority(membership, NULL)) {
        dismiss_late_visitors(membership);
    } else if (membership->role.via != 0 && !has_errand(engine, membership->volume, true) &&
               !has_errand(engine, membership->volume, false)) {
        tend_visit(membership);
    }
}

void visits_advance(struct engine *engine)
{
    for (guint i = engine->errands->len; i-- > 0;) {
        const struct errand *errand = engine->errands->pdata[i];
        if (task_is_done(errand->task)) {
            end_errand(engine, errand);
            g_ptr_array_remove_index(engine->errands, i);
        }
    }
    site_enter(engine->site);
    g_autoptr(GArray) summonses = summons_list(engine->site);
    site_leave(engine->site, NULL);
    for (guint i = 0; i < summonses->len; i++) {
        struct summons summons = g_array_index(summonses, struct summons, i);
        if (!has_errand(engine, summons.volume, true)) {
            start_visit(engine, summons);
        }
    }
    EACH (membership, membership, engine->memberships) {
        if (!membership->stale) {
            advance_volume(membership);
        }
    }
}

void visits_cancel(struct engine *engine)
{
    EACH (errand, errand, engine->errands) {
        json_decref(task_finish(errand->task, NULL));
    }
    g_ptr_array_set_size(engine->errands, 0);
}
