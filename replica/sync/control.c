/* Pausing, going offline and forgetting. */
#include "base/log.h"
#include "replica/sync/membership.h"
#include "replica/sync/peer.h"

struct peer *peer_named(struct engine *engine, const char *name, GError **error)
{
    struct peer *found = NULL;
    engine_refresh(engine);
    EACH (peer, peer, engine->peers) {
        g_autofree char *id = g_strdup_printf("%016" PRIx64, peer->site);
        if (!peer->is_member || (g_strcmp0(peer->name, name) != 0 && g_strcmp0(id, name) != 0)) {
            continue;
        }
        /* After `key reset`, a site can have different keys in different volumes. */
        if (found && found->site != peer->site) {
            error_set(error, EINVAL, "two peers are named %s; give an id: %016" PRIx64 " or %s",
                      name, found->site, id);
            return NULL;
        }
        found = peer;
    }
    if (!found && g_strcmp0(name, site_name(engine->site)) == 0) {
        error_set(error, EINVAL, "%s is this site; name one from 'banyan peer list'", name);
    } else if (!found) {
        error_set(error, ENOENT, "there is no peer '%s'; see 'banyan peer list'", name);
    }
    return found;
}

bool engine_pause(struct engine *engine, const char *name, bool paused, GError **error)
{
    struct peer *peer = peer_named(engine, name, error);
    if (!peer) {
        return false;
    }
    site_enter(engine->site);
    peers_set_paused(engine->store, peer->site, paused);
    if (!engine_commit(engine, error)) {
        return false;
    }
    if (!paused) {
        peer->failures = 0;
        peer_hurry(peer);
    }
    engine->stale = true;
    engine_refresh(engine);
    return true;
}

bool engine_set_online(struct engine *engine, bool online, GError **error)
{
    site_enter(engine->site);
    store_set_number(engine->store, "sync.offline", !online);
    if (!engine_commit(engine, error)) {
        return false;
    }
    if (online != engine->online) {
        log_info("this site is %s", online ? "online" : "offline");
    }
    engine->online = online;
    if (online) {
        EACH (peer, peer, engine->peers) {
            peer->failures = 0;
            peer_hurry(peer);
        }
    } else {
        EACH (link, link, engine->links) {
            link_close(link, "this site went offline");
        }
    }
    return true;
}

bool engine_is_online(const struct engine *engine)
{
    return engine->online;
}

static bool may_forget(const struct membership *membership, const struct peer *peer)
{
    return membership_is_fellow(membership, membership_member(membership, peer->site)) &&
           membership_check_authority(membership, NULL);
}

static bool check_forgetting(const struct peer *peer, GError **error)
{
    EACH (membership, membership, peer->engine->memberships) {
        if (may_forget(membership, peer)) {
            return true;
        }
    }
    return error_set(error, EACCES,
                     "this site is a full member of no volume that it shares with %s; forget it at "
                     "a site that is",
                     peer->name);
}

bool engine_forget(struct engine *engine, const char *name, GError **error)
{
    const struct peer *peer = peer_named(engine, name, error);
    if (!peer || !check_forgetting(peer, error)) {
        return false;
    }
    site_enter(engine->site);
    peers_set_paused(engine->store, peer->site, false);
    EACH (membership, membership, engine->memberships) {
        const struct member *member = membership_member(membership, peer->site);
        struct replica *replica = site_replica(engine->site, membership->volume);
        if (replica && may_forget(membership, peer)) {
            member_depart(engine, replica, member->site, member->admission, DEPARTURE_FORGOTTEN);
            membership_touch(membership);
        }
    }
    if (!engine_commit(engine, error)) {
        return false;
    }
    log_info("forgot site %s", peer->name);
    engine_alert(engine, "refused", peer->site, NULL);
    /* It dials again, and so learns of this at once. */
    EACH (link, link, engine->links) {
        if (key_equal(&link->key, &peer->key)) {
            link_close(link, "it was forgotten");
        }
    }
    return true;
}
