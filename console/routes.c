#include "console/routes.h"

#include "base/log.h"
#include "console/parameters.h"

#include <civetweb.h>

#define JSON_BODY_MAX ((size_t)64 * 1024)

const struct route routes[] = {
    {"status", BODY_NONE, route_status, "", ""},
    {"volumes", BODY_NONE, route_volumes, "", ""},
    {"volumes/create", BODY_JSON, route_volume_create, "volume",
     "policy block_conflicts exports local_names uid gid"},
    {"volumes/set", BODY_JSON, route_volume_set, "volume",
     "policy block_conflicts exports local_names"},
    {"volumes/leave", BODY_JSON, route_volume_leave, "volume", "force"},
    {"digest", BODY_NONE, route_digest, "volume", ""},
    {"invite", BODY_JSON, route_invite, "volume", "lifetime read_only"},
    {"join", BODY_JSON, route_join, "token", "store"},
    {"peers", BODY_NONE, route_peers, "", ""},
    {"peers/pause", BODY_JSON, route_peer_pause, "site", ""},
    {"peers/resume", BODY_JSON, route_peer_resume, "site", ""},
    {"peers/forget", BODY_JSON, route_peer_forget, "site", ""},
    {"offline", BODY_JSON, route_offline, "", ""},
    {"online", BODY_JSON, route_online, "", ""},
    {"sync", BODY_JSON, route_sync, "", "volume"},
    {"conflicts", BODY_NONE, route_conflicts, "", "volume all"},
    {"conflicts/resolve", BODY_JSON, route_resolve, "id action", "site uid"},
    {"conflicts/resolve-with", BODY_FILE, route_resolve_with, "id", "uid"},
    {"stat", BODY_NONE, route_stat, "volume path", ""},
    {"history", BODY_NONE, route_history, "volume path", ""},
    {"restore", BODY_JSON, route_restore, "volume path", "version at uid"},
    {"files/lookup", BODY_NONE, route_file_lookup, "volume path", ""},
    {"files/list", BODY_NONE, route_file_list, "handle", "cookie contents"},
    {"files/read", BODY_NONE, route_file_read, "handle", "offset"},
    {"files/write", BODY_BUNDLE, route_file_write, "volume path transfer entries", ""},
    {"fsck", BODY_JSON, route_fsck, "", "repair"},
    {"backup", BODY_JSON, route_backup, "directory", ""},
    {NULL, BODY_NONE, NULL, NULL, NULL},
};

json_t *route_done(bool done)
{
    return done ? json_object() : NULL;
}

static json_t *read_body_parameters(struct request *request, enum route_body kind, GError **error)
{
    if (kind != BODY_JSON && kind != BODY_BUNDLE) {
        return json_object();
    }
    g_autoptr(GBytes) body =
        request_read_body(request, kind == BODY_JSON ? JSON_BODY_MAX : BUNDLE_SIZE_MAX, error);
    if (body == NULL) {
        return NULL;
    }
    size_t size = 0;
    const char *bytes = g_bytes_get_data(body, &size);
    if (size == 0) {
        return json_object();
    }
    json_auto_t *parameters = kind == BODY_JSON
                                  ? json_loadb(bytes, size, JSON_REJECT_DUPLICATES, NULL)
                                  : wire_split_bundle(body, &request->payload);
    if (!json_is_object(parameters)) {
        error_set(error, EINVAL, "the request's body is malformed; send a JSON object");
        return NULL;
    }
    return json_incref(parameters);
}

static bool read_parameters(struct request *request, const struct route *route, GError **error)
{
    const char *query = mg_get_request_info(request->connection)->query_string;
    request->parameters = read_body_parameters(request, route->body, error);
    if (request->parameters == NULL || !parameters_add_query(request->parameters, query, error) ||
        !parameters_check(request->parameters, route->required, route->optional, error)) {
        return false;
    }
    request->path = wire_to_name(json_object_get(request->parameters, "path"));
    return true;
}

static void run_route(struct request *request, const struct route *route)
{
    g_autoptr(GError) error = NULL;
    if (!read_parameters(request, route, &error)) {
        request_fail(request, error);
        return;
    }
    json_auto_t *result = route->handle(request, &error);
    if (result == NULL) {
        error_set(&error, EIO, "the site could not make its report; see the daemon's log");
    }
    if (route->body != BODY_NONE) {
        g_autofree char *description = parameters_describe(request->parameters);
        /* An import sends thousands of bundles. */
        bool is_routine = route->body == BODY_BUNDLE && result != NULL;
        log_line(is_routine ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "admin: %s%s: %s", route->name,
                 description, result != NULL ? "done" : error->message);
    }
    if (result != NULL) {
        request_reply(request, result);
    } else {
        request_fail(request, error);
    }
}

void routes_dispatch(struct request *request, const char *method, const char *name)
{
    const struct route *route = routes;
    while (route->name != NULL && strcmp(route->name, name) != 0) {
        route++;
    }
    bool reads = route->body == BODY_NONE;
    if (route->name == NULL) {
        request_refuse(request, HTTP_NOT_FOUND, ENOSYS,
                       "no such route; if a command sent this, restart the daemon so that both "
                       "are the same version");
    } else if (strcmp(method, reads ? "GET" : "POST") != 0) {
        request_refuse(request, HTTP_METHOD_NOT_ALLOWED, EINVAL,
                       reads ? "wrong method; use GET" : "wrong method; use POST");
    } else {
        run_route(request, route);
    }
}
