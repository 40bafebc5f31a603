/* Membership and links. */
#include "base/text.h"
#include "console/routes.h"
#include "replica/sync/sync.h"
#include "resolvers/resolvers.h"

#define LIFETIME_DEFAULT DAY

json_t *route_invite(struct request *request, GError **error)
{
    const char *volume = wire_text(request->parameters, "volume");
    int64_t lifetime = json_object_get(request->parameters, "lifetime") != NULL
                           ? wire_number(request->parameters, "lifetime") * SECOND
                           : LIFETIME_DEFAULT;
    if (lifetime == 0 || lifetime > INVITATION_LIFETIME_MAX) {
        error_set(error, EINVAL,
                  "an invitation cannot last that long; choose 1 second to 365 days");
        return NULL;
    }
    g_autofree char *expires =
        text_from_time(environment_wall_time(&environment_system) + lifetime);
    bool read_only = wire_flag(request->parameters, "read_only");
    g_autofree char *token =
        sync_invite(request->services->sync, volume, lifetime, read_only, error);
    if (token == NULL) {
        return NULL;
    }
    return json_pack("{s:s, s:s, s:s, s:b}", "volume", volume, "token", token, "expires", expires,
                     "read_only", read_only);
}

json_t *route_join(struct request *request, GError **error)
{
    const char *store = wire_text(request->parameters, "store");
    bool stores_all = store == NULL || strcmp(store, "all") == 0;
    if (!stores_all && strcmp(store, "none") != 0) {
        error_set(error, EINVAL, "store cannot be '%s'; choose all or none", store);
        return NULL;
    }
    return sync_join(request->services->sync, wire_text(request->parameters, "token"), stores_all,
                     error);
}

json_t *route_volume_leave(struct request *request, GError **error)
{
    return route_done(sync_leave(request->services->sync, wire_text(request->parameters, "volume"),
                                 wire_flag(request->parameters, "force"), error));
}

json_t *route_peers(struct request *request, GError **error G_GNUC_UNUSED)
{
    return sync_peers(request->services->sync);
}

static const char *peer_of(const struct request *request)
{
    return wire_text(request->parameters, "site");
}

static const uint64_t *limit_of(const struct request *request, const char *name, uint64_t *limit)
{
    *limit = (uint64_t)wire_number(request->parameters, name);
    return json_object_get(request->parameters, name) != NULL ? limit : NULL;
}

json_t *route_peer_set(struct request *request, GError **error)
{
    uint64_t send = 0;
    uint64_t receive = 0;
    struct peer_terms terms = {
        .send_limit = limit_of(request, "send_limit", &send),
        .receive_limit = limit_of(request, "receive_limit", &receive),
        .schedule = wire_text(request->parameters, "schedule"),
    };
    return route_done(sync_set_terms(request->services->sync, peer_of(request), &terms, error));
}

json_t *route_peer_pause(struct request *request, GError **error)
{
    return route_done(sync_pause(request->services->sync, peer_of(request), true, error));
}

json_t *route_peer_resume(struct request *request, GError **error)
{
    return route_done(sync_pause(request->services->sync, peer_of(request), false, error));
}

json_t *route_peer_forget(struct request *request, GError **error)
{
    return route_done(sync_forget(request->services->sync, peer_of(request), error));
}

json_t *route_key(struct request *request, GError **error G_GNUC_UNUSED)
{
    return sync_key(request->services->sync);
}

static json_t *change_key(struct sync *sync, enum key_change change, GError **error)
{
    return sync_change_key(sync, change, error) ? sync_key(sync) : NULL;
}

json_t *route_key_rotate(struct request *request, GError **error)
{
    bool force = wire_flag(request->parameters, "force");
    return change_key(request->services->sync, force ? KEY_ROTATE_ANYWAY : KEY_ROTATE, error);
}

json_t *route_key_reset(struct request *request, GError **error)
{
    return change_key(request->services->sync, KEY_RESET, error);
}

json_t *route_offline(struct request *request, GError **error)
{
    return route_done(sync_set_online(request->services->sync, false, error));
}

json_t *route_online(struct request *request, GError **error)
{
    return route_done(sync_set_online(request->services->sync, true, error));
}

json_t *route_sync(struct request *request, GError **error)
{
    /* A rule file that was only just written counts, so it is sealed before rules are read. */
    site_seal(request->services->site, NULL);
    resolvers_review(request->services->resolvers);
    return sync_now(request->services->sync, wire_text(request->parameters, "volume"), error);
}
