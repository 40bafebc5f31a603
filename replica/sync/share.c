#include "replica/sync/share.h"

#include "base/log.h"
#include "replica/sync/peer.h"
#include "replica/sync/procedures.h"
#include "replica/sync/pull.h"
#include "replica/sync/terms.h"

#define RETRY_FIRST SECOND
#define RETRY_LIMIT (30 * SECOND)

static struct share *share_on(const struct membership *membership, const struct link *link)
{
    EACH (share, share, membership->shares) {
        if (share->link == link) {
            return share;
        }
    }
    return NULL;
}

struct share *share_find(const struct link *link, uint64_t volume)
{
    const struct membership *membership = membership_find(link->engine, volume);
    return membership ? share_on(membership, link) : NULL;
}

void share_free(struct share *share)
{
    g_clear_pointer(&share->pull, pull_free);
    g_ptr_array_remove(share->membership->shares, share);
    g_clear_error(&share->problem);
    g_free(share);
}

static bool may_share(const struct membership *membership, const struct link *link)
{
    const struct member *member = membership_member(membership, link->site);
    return link->state == LINK_OPEN && membership_is_fellow(membership, member) &&
           key_equal(&member->key, &link->key);
}

static void add_share(struct membership *membership, struct link *link)
{
    struct share *share = g_new0(struct share, 1);
    share->engine = link->engine;
    share->membership = membership;
    share->link = link;
    share->wanted = true;
    share->holds_leftovers = true;
    membership->share_changes++;
    g_ptr_array_add(membership->shares, share);
    g_ptr_array_add(link->engine->shares, share);
}

static void refresh_link(struct link *link)
{
    struct peer *peer = peer_find(link->engine, &link->key);
    /* One that has just joined greeted as a stranger. */
    if (peer && link->state == LINK_OPEN) {
        peer->has_greeted = true;
        peer->features = link->features;
    }
    if (peer && peer->paused) {
        link_close(link, "it is paused");
    } else if (peer) {
        terms_apply(link, peer);
    }
    bool shared = false;
    EACH (membership, membership, link->engine->memberships) {
        if (may_share(membership, link)) {
            shared = true;
            if (!share_on(membership, link)) {
                add_share(membership, link);
            }
        }
    }
    if (link->state == LINK_OPEN) {
        link_set_shared(link, shared);
    }
}

void shares_refresh(struct engine *engine)
{
    EACH (link, link, engine->links) {
        refresh_link(link);
    }
    for (guint i = engine->shares->len; i-- > 0;) {
        struct share *share = engine->shares->pdata[i];
        if (!may_share(share->membership, share->link)) {
            share->membership->share_changes++;
            g_ptr_array_remove_index(engine->shares, i);
        }
    }
}

void shares_drop(struct engine *engine, const struct membership *membership)
{
    for (guint i = engine->shares->len; i-- > 0;) {
        if (((struct share *)engine->shares->pdata[i])->membership == membership) {
            g_ptr_array_remove_index(engine->shares, i);
        }
    }
}

uint64_t share_origin(const struct share *share, uint64_t epoch)
{
    return record_derive_id(share->link->site ^ share->link->run, epoch, "origin");
}

uint64_t share_hurry(struct share *share)
{
    share->wanted = true;
    share->hurried = true;
    share->rest_until = 0;
    engine_continue(share->engine);
    return share->listings + 1;
}

/* A new member is refused until word of it has spread, which is no cause for alarm. */
static void remember_problem(struct share *share, const GError *problem)
{
    struct peer *peer = peer_find(share->engine, &share->link->key);
    const char *message = problem ? problem->message : NULL;
    bool refused = problem && problem->code == EACCES;
    bool repeated = problem && share->problem && strcmp(share->problem->message, message) == 0;
    if (problem && !repeated) {
        log_line(refused ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING, "%s", message);
    }
    if (peer && (refused || peer->refused_volume == share->membership->volume)) {
        g_free(peer->refusal);
        peer->refusal = refused ? g_strdup(message) : NULL;
        peer->refused_volume = share->membership->volume;
    }
    if (peer && !problem) {
        peer->failures = 0;
    }
}

void share_end_pull(struct share *share, GError *problem)
{
    struct engine *engine = share->engine;
    g_clear_pointer(&share->pull, pull_free);
    remember_problem(share, problem);
    g_clear_error(&share->problem);
    share->problem = problem;
    share->listings_done = share->listings;
    share->failures = problem ? share->failures + 1 : 0;
    share->membership->pulls_done += !problem;
    int64_t wait = problem ? engine_back_off(engine, share->failures, RETRY_FIRST, RETRY_LIMIT)
                           : engine->options.interval;
    share->pull_at = engine_now(engine) + wait;
    /* News from the peer makes no room here. */
    if (problem && problem->code == ENOSPC && !share->hurried) {
        share->rest_until = share->pull_at;
    }
    engine_continue(engine);
}

/* Copies of one data directory that cannot be told apart have one stage between them. */
static bool stage_is_taken(const struct share *share)
{
    EACH (share, other, share->membership->shares) {
        if (other->pull && other->link->site == share->link->site &&
            other->link->instance == share->link->instance) {
            return true;
        }
    }
    return false;
}

static bool pull_is_due(struct share *share)
{
    if (share->membership->has_damage && !share->asked_for_mend) {
        share->wanted = true;
        share->wanted_in_full = true;
    }
    share->asked_for_mend = share->membership->has_damage;
    return (share->wanted || engine_is_due(share->engine, share->pull_at)) &&
           engine_is_due(share->engine, share->rest_until);
}

void share_advance_pull(struct share *share)
{
    if (share->link->state != LINK_OPEN) {
        return;
    }
    if (share->pull) {
        pull_advance(share->pull);
    }
    if (!share->pull && !share->engine->stale && pull_is_due(share) && !stage_is_taken(share)) {
        pull_start(share);
    }
    share->engine->busy |= share->pull != NULL;
}

void share_serve_nudge(struct link *link, const union wire_value *arguments,
                       union wire_value *result G_GNUC_UNUSED)
{
    struct share *share = share_find(link, arguments->volume);
    if (share) {
        share->wanted = true;
    }
}

static bool has_news(struct share *share)
{
    struct replica *replica = membership_enter(share->membership);
    if (!replica) {
        return false;
    }
    bool news = replica_count_changes(replica, share->told, share->peer_mark) > 0;
    share->told = replica_position(replica).sequence;
    return site_leave(share->engine->site, NULL) != 0 || news;
}

void share_advance_nudge(struct share *share)
{
    struct engine *engine = share->engine;
    if (share->nudged || (share->announced && share->told == share->membership->sequence)) {
        return;
    }
    if (!engine_is_due(engine, share->nudge_at)) {
        engine->busy = true;
    } else if (!share->announced || has_news(share)) {
        share->announced = true;
        share->nudged = true;
        link_call(share->link, WIRE_NUDGE, &share->membership->volume, NULL, (struct subject){0});
    }
}
