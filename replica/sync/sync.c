#include "replica/sync/sync.h"

#include "replica/sync/advertise.h"
#include "replica/sync/exchanges.h"
#include "replica/sync/loop.h"

#include <unistd.h>

struct sync {
    struct loop *loop;
    char *address;
};

struct sync *sync_start(struct site *site, const struct sync_options *options, GError **error)
{
    struct address address;
    if (!address_parse(options->listen, &address, error)) {
        return NULL;
    }
    int listener = address_listen(&address, "peers", error);
    if (listener < 0) {
        return NULL;
    }
    g_autofree char *addresses = advertise_addresses(options->advertise, &address, error);
    if (!addresses) {
        close(listener);
        return NULL;
    }
    struct engine_options engine_options = {
        .addresses = addresses, .interval = options->interval, .visit_idle = options->visit_idle};
    struct loop *loop = loop_start(site, &engine_options, listener, error);
    if (!loop) {
        return NULL;
    }
    struct sync *sync = g_new(struct sync, 1);
    *sync = (struct sync){loop, address_format(&address)};
    return sync;
}

void sync_interrupt(struct sync *sync)
{
    loop_interrupt(sync->loop);
}

void sync_stop(struct sync *sync)
{
    loop_stop(sync->loop);
    g_free(sync->address);
    g_free(sync);
}

const char *sync_address(const struct sync *sync)
{
    return sync->address;
}

char *sync_invite(struct sync *sync, const char *volume, int64_t lifetime, bool read_only,
                  GError **error)
{
    char *token = engine_invite(loop_enter(sync->loop), volume, lifetime, read_only, error);
    loop_leave(sync->loop);
    return token;
}

json_t *sync_join(struct sync *sync, const char *token, bool stores_all, GError **error)
{
    struct engine *engine = loop_enter(sync->loop);
    struct task *task =
        stores_all ? engine_join(engine, token) : engine_join_storing_nothing(engine, token);
    return loop_await(sync->loop, task, error);
}

json_t *sync_now(struct sync *sync, const char *volume, GError **error)
{
    return loop_await(sync->loop, engine_sync_now(loop_enter(sync->loop), volume), error);
}

bool sync_hear(struct sync *sync, int64_t patience)
{
    json_auto_t *report =
        loop_await(sync->loop, engine_hear(loop_enter(sync->loop), patience), NULL);
    return report != NULL;
}

bool sync_repair(struct sync *sync, GError **error)
{
    json_auto_t *report = loop_await(sync->loop, engine_repair(loop_enter(sync->loop)), error);
    return report != NULL;
}

bool sync_leave(struct sync *sync, const char *volume, bool force, GError **error)
{
    struct task *task = engine_leave(loop_enter(sync->loop), volume, force);
    json_auto_t *report = loop_await(sync->loop, task, error);
    return report != NULL;
}

json_t *sync_peers(struct sync *sync)
{
    json_t *report = engine_peers(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return report;
}

json_t *sync_volume(struct sync *sync, const char *volume, GError **error)
{
    json_t *report = engine_volume(loop_enter(sync->loop), volume, error);
    loop_leave(sync->loop);
    return report;
}

json_t *sync_volumes(struct sync *sync)
{
    json_t *report = engine_volumes(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return report;
}

GArray *sync_exchanges(struct sync *sync)
{
    GArray *states = engine_exchanges(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return states;
}

json_t *sync_transfers(struct sync *sync)
{
    json_t *report = engine_transfers(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return report;
}

bool sync_pause(struct sync *sync, const char *peer, bool paused, GError **error)
{
    bool done = engine_pause(loop_enter(sync->loop), peer, paused, error);
    loop_leave(sync->loop);
    return done;
}

bool sync_set_terms(struct sync *sync, const char *peer, const struct peer_terms *terms,
                    GError **error)
{
    bool done = engine_set_terms(loop_enter(sync->loop), peer, terms, error);
    loop_leave(sync->loop);
    return done;
}

bool sync_set_online(struct sync *sync, bool online, GError **error)
{
    bool done = engine_set_online(loop_enter(sync->loop), online, error);
    loop_leave(sync->loop);
    return done;
}

bool sync_is_online(struct sync *sync)
{
    bool online = engine_is_online(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return online;
}

json_t *sync_key(struct sync *sync)
{
    json_t *report = engine_key(loop_enter(sync->loop));
    loop_leave(sync->loop);
    return report;
}

bool sync_change_key(struct sync *sync, enum key_change change, GError **error)
{
    bool done = engine_change_key(loop_enter(sync->loop), change, error) &&
                loop_renew_certificate(sync->loop, error);
    loop_leave(sync->loop);
    return done;
}

bool sync_forget(struct sync *sync, const char *peer, GError **error)
{
    bool done = engine_forget(loop_enter(sync->loop), peer, error);
    loop_leave(sync->loop);
    return done;
}

bool sync_graft(struct sync *sync, struct handle directory, const char *name, const char *target,
                GError **error)
{
    bool done = engine_graft(loop_enter(sync->loop), directory, name, target, error);
    loop_leave(sync->loop);
    return done;
}

json_t *sync_grafts(struct sync *sync, const char *volume, GError **error)
{
    json_t *report = engine_grafts(loop_enter(sync->loop), volume, error);
    loop_leave(sync->loop);
    return report;
}
