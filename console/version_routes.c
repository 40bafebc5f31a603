/* Versions of a file: current, earlier and conflicting. */
#include "base/log.h"
#include "base/quantity.h"
#include "base/spelling.h"
#include "console/routes.h"
#include "replica/admin.h"
#include "replica/ids.h"
#include "replica/selective/demand.h"
#include "resolvers/resolvers.h"

#include <unistd.h>

#define MANY_MAX 500

static const char *volume_of(const struct request *request)
{
    return wire_text(request->parameters, "volume");
}

/* Whom the log should name. The token already gives every right. */
static uint32_t user_of(const struct request *request)
{
    json_t *uid = json_object_get(request->parameters, "uid");
    return site_volume_id(request->services->site, ID_USER,
                          uid != NULL ? (uint32_t)json_integer_value(uid) : getuid());
}

json_t *route_stat(struct request *request, GError **error)
{
    return admin_stat(request->services->site, volume_of(request), request->path, error);
}

json_t *route_history(struct request *request, GError **error)
{
    return admin_history(request->services->site, volume_of(request), request->path, error);
}

json_t *route_restore(struct request *request, GError **error)
{
    const char *version = wire_text(request->parameters, "version");
    const char *at = wire_text(request->parameters, "at");
    int64_t time = 0;
    if ((version == NULL) == (at == NULL)) {
        error_set(error, EINVAL, "it is unclear what to restore; send either 'version' or 'at'");
        return NULL;
    }
    if (at != NULL && !quantity_time(at, &time)) {
        error_set(error, EINVAL, "'%s' is not a time; send one such as 2030-01-31T09:00:00Z", at);
        return NULL;
    }
    /* Reports cut times to the microsecond; one taken from a report must include its event. */
    time += at != NULL ? 999 : 0;
    struct site *site = request->services->site;
    json_t *report = NULL;
    unsigned tries = 0;
    do {
        report = admin_restore(site, volume_of(request), request->path, version, time,
                               user_of(request), error);
    } while (site_await_contents(site, &tries, error));
    return report;
}

/* `conflict` has its id, and may have the revision that the caller saw. */
static bool resolve(struct request *request, const json_t *conflict, enum resolution_kind kind,
                    int file, GError **error)
{
    if (kind == RESOLVE_RETRY) {
        return resolvers_retry(request->services->resolvers, wire_text(conflict, "id"), error);
    }
    struct resolution resolution = {
        .kind = kind,
        .site = wire_text(request->parameters, "site"),
        .file = file,
        .uid = user_of(request),
        .revision = wire_text(conflict, "revision"),
        .path = request->path,
    };
    struct site *site = request->services->site;
    bool done = false;
    unsigned tries = 0;
    do {
        done = admin_resolve(site, wire_text(conflict, "id"), &resolution, error);
    } while (site_await_contents(site, &tries, error));
    return done;
}

static bool read_action(const struct request *request, enum resolution_kind *kind, GError **error)
{
    static const char *const actions[] = {
        [RESOLVE_KEEP] = "keep",       [RESOLVE_KEEP_BOTH] = "keep-both",
        [RESOLVE_WITH] = "with",       [RESOLVE_RESTORE] = "restore",
        [RESOLVE_DISCARD] = "discard", [RESOLVE_RETRY] = "retry",
        [RESOLVE_UNDO] = "undo",       NULL,
    };
    int found = spelling_find(actions, wire_text(request->parameters, "action"));
    *kind = found;
    if (found < 0 || found == RESOLVE_WITH) {
        return error_set(error, EINVAL,
                         "unknown action; send keep, keep-both, restore, discard, retry or undo");
    }
    if ((found == RESOLVE_KEEP) != (wire_text(request->parameters, "site") != NULL)) {
        return error_set(error, EINVAL,
                         "'site' does not fit the action; send it with keep, and only then");
    }
    return request->path == NULL || found == RESOLVE_RESTORE ||
           error_set(error, EINVAL, "'path' does not fit the action; send it only with restore");
}

json_t *route_resolve(struct request *request, GError **error)
{
    enum resolution_kind kind;
    return route_done(read_action(request, &kind, error) &&
                      resolve(request, request->parameters, kind, -1, error));
}

static bool check_conflicts(const json_t *conflicts, GError **error)
{
    bool valid = json_array_size(conflicts) <= MANY_MAX;
    for (size_t index = 0; valid && index < json_array_size(conflicts); index++) {
        const char *text = NULL;
        valid = json_unpack(json_array_get(conflicts, index), "{ss s?s !}", "id", &text, "revision",
                            &text) == 0;
    }
    return valid ||
           error_set(error, EINVAL, "'conflicts' is not valid; send up to %d of {id, revision}",
                     MANY_MAX);
}

static json_t *resolve_one_of_many(struct request *request, const json_t *conflict,
                                   enum resolution_kind kind)
{
    g_autoptr(GError) error = NULL;
    bool done = resolve(request, conflict, kind, -1, &error);
    log_info("admin: conflict %s: %s", wire_text(conflict, "id"), done ? "done" : error->message);
    json_t *result = done ? json_object() : wire_from_error(error->code, error->message);
    json_object_set(result, "id", json_object_get(conflict, "id"));
    return result;
}

json_t *route_resolve_many(struct request *request, GError **error)
{
    const json_t *conflicts = json_object_get(request->parameters, "conflicts");
    enum resolution_kind kind;
    if (!read_action(request, &kind, error) || !check_conflicts(conflicts, error)) {
        return NULL;
    }
    json_t *results = json_array();
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        json_array_append_new(results,
                              resolve_one_of_many(request, json_array_get(conflicts, index), kind));
    }
    return results;
}

json_t *route_resolve_with(struct request *request, GError **error)
{
    int file = request_spool_body(request, error);
    if (file < 0) {
        return NULL;
    }
    bool done = resolve(request, request->parameters, RESOLVE_WITH, file, error);
    close(file);
    return route_done(done);
}
