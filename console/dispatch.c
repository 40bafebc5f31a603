/* From a request to the handler in its row of the table, and back. */
#include "base/log.h"
#include "console/parameters.h"
#include "console/routes.h"
#include "replica/activity/activity.h"

#define JSON_BODY_MAX ((size_t)64 * 1024)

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
    const char *query = request_query(request);
    request->parameters = read_body_parameters(request, route->body, error);
    if (request->parameters == NULL || !parameters_add_query(request->parameters, query, error) ||
        !parameters_check(request->parameters, route->required, route->optional, error)) {
        return false;
    }
    request->path = wire_to_name(json_object_get(request->parameters, "path"));
    return true;
}

static void log_action(const struct request *request, const struct route *route,
                       const GError *error)
{
    g_autofree char *description = parameters_describe(request->parameters);
    g_autofree char *actor =
        request->session != 0 ? g_strdup_printf("session %u", request->session) : g_strdup("token");
    /* An import sends thousands of bundles. */
    bool is_routine = route->body == BODY_BUNDLE && error == NULL;
    log_line(is_routine ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO, "admin: %s%s: %s (%s)", route->name,
             description, error == NULL ? "done" : error->message, actor);
}

static void run_route(struct request *request, const struct route *route)
{
    g_autoptr(GError) error = NULL;
    if (!read_parameters(request, route, &error)) {
        request_fail(request, error);
        return;
    }
    json_auto_t *result = route->handle(request, &error);
    if (request->status != 0) {
        return;
    }
    if (result == NULL) {
        error_set(&error, EIO, "the site could not make its report; see the daemon's log");
    }
    if (route->body != BODY_NONE) {
        log_action(request, route, result == NULL ? error : NULL);
        ++*request->actions;
    }
    if (route->body == BODY_JSON) {
        activity_sample(request->activity);
    }
    if (result != NULL) {
        request_reply(request, result);
    } else {
        request_fail(request, error);
    }
}

void routes_dispatch(struct request *request, const char *name)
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
    } else if (strcmp(request_method(request), reads ? "GET" : "POST") != 0) {
        request_refuse(request, HTTP_METHOD_NOT_ALLOWED, EINVAL,
                       reads ? "wrong method; use GET" : "wrong method; use POST");
    } else {
        run_route(request, route);
    }
}
