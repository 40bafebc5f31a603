/* Finding a member of a grafted volume that admits this site. */
#include "replica/graft/points.h"
#include "replica/sync/keyring.h"
#include "replica/sync/peer.h"
#include "replica/sync/roster.h"
#include "replica/sync/task.h"
#include "replica/sync/visit.h"

/* A client waits, so a location that neither answers nor refuses the connection gets this long. */
#define DIAL_PATIENCE (3 * SECOND)

/* A location may hear of a new member of the parent a moment after that member asks. */
#define REFUSAL_PATIENCE SECOND
#define REFUSAL_PAUSE (100 * MILLISECOND)

struct visit {
    struct task task;
    uint64_t volume;
    char *name;
    struct role role;
    GPtrArray *locations; /* of struct member */
    GPtrArray *asked;     /* those of them that this round has asked */
    GPtrArray *peers;
    int64_t started;
    int64_t round_at;
    struct task *join;
    GError *refusal; /* the latest */
};

static void clear(struct task *task)
{
    struct visit *visit = (struct visit *)task;
    if (visit->join) {
        json_decref(task_finish(visit->join, NULL));
    }
    EACH (peer, peer, visit->peers) {
        peer_release(peer);
    }
    g_ptr_array_unref(visit->peers);
    g_ptr_array_unref(visit->asked);
    g_ptr_array_unref(visit->locations);
    g_clear_error(&visit->refusal);
    g_free(visit->name);
}

static bool ask_next(struct visit *visit)
{
    struct engine *engine = visit->task.engine;
    EACH (member, host, visit->locations) {
        const struct link *link = link_to(engine, &host->key);
        if (link && (link->features & FEATURE_GRAFT) && keyring_trusts_link(link) &&
            !g_ptr_array_find(visit->asked, host, NULL)) {
            g_ptr_array_add(visit->asked, host);
            visit->join = join_as_visitor(engine, host, visit->volume, visit->name, visit->role);
            return true;
        }
    }
    return false;
}

static void give_up(struct visit *visit)
{
    const char *cause = "none of its members is in reach; see 'banyan grafts'";
    if (visit->refusal) {
        cause = visit->refusal->message;
    } else if (!visit->task.engine->online) {
        cause = "this site is offline";
    }
    error_set(&visit->task.error, visit->refusal ? visit->refusal->code : EHOSTUNREACH,
              "cannot enter volume %s: %s", visit->name, cause);
}

static int64_t patience(const struct visit *visit)
{
    EACH (peer, peer, visit->peers) {
        if (peer_is_awaited(peer)) {
            return DIAL_PATIENCE;
        }
    }
    return visit->refusal ? REFUSAL_PATIENCE : 0;
}

/* Whether the join is still under way. */
static bool await_join(struct visit *visit)
{
    if (visit->join && task_is_done(visit->join)) {
        g_clear_error(&visit->refusal);
        visit->task.report = task_finish(g_steal_pointer(&visit->join), &visit->refusal);
        visit->round_at = engine_now(visit->task.engine) + REFUSAL_PAUSE;
    }
    return visit->join != NULL;
}

static void advance(struct task *task)
{
    struct visit *visit = (struct visit *)task;
    if (await_join(visit) || task->report || ask_next(visit)) {
        return;
    }
    if (engine_is_due(task->engine, visit->started + patience(visit))) {
        give_up(visit);
    } else if (visit->asked->len > 0 && engine_is_due(task->engine, visit->round_at)) {
        g_ptr_array_set_size(visit->asked, 0);
        ask_next(visit);
    }
}

/* Under the lock. Names are each site's own, so one that is taken here gets the volume's id. */
static char *choose_name(struct site *site, struct replica *parent, uint64_t volume)
{
    g_autofree char *name = graft_target_name(parent, volume);
    return site_replica_named(site, name) ? g_strdup_printf("%.46s-%016" PRIx64, name, volume)
                                          : g_steal_pointer(&name);
}

/* Under the lock. */
static void read_terms(struct visit *visit, struct replica *parent)
{
    struct site *site = visit->task.engine->site;
    const struct replica *replica = site_replica(site, visit->volume);
    visit->name =
        replica ? g_strdup(replica_name(replica)) : choose_name(site, parent, visit->volume);
    visit->role = (struct role){replica_is_read_only(parent), replica_id(parent)};
    visit->locations = roster_locations(parent, visit->volume);
}

struct task *visit_start(struct engine *engine, struct summons summons)
{
    static const struct task_kind kind = {sizeof(struct visit), advance, clear};
    struct visit *visit = task_new(engine, &kind);
    visit->volume = summons.volume;
    visit->peers = g_ptr_array_new();
    visit->asked = g_ptr_array_new();
    visit->started = engine_now(engine);
    site_enter(engine->site);
    struct replica *parent = site_replica(engine->site, summons.via);
    if (parent) {
        read_terms(visit, parent);
    } else {
        visit->locations = g_ptr_array_new();
        error_set(&visit->task.error, ESTALE, "this site has left the volume with its graft point");
    }
    site_leave(engine->site, NULL);
    EACH (member, host, visit->locations) {
        keyring_learn(engine, host);
        if (!key_equal(&host->key, &engine->public_key)) {
            g_ptr_array_add(visit->peers, peer_invite(engine, &host->key, host->addresses));
        }
    }
    engine_continue(engine);
    return &visit->task;
}
