/* Versions of a file: current, earlier and conflicting. */
#include "base/quantity.h"
#include "base/spelling.h"
#include "console/routes.h"
#include "replica/admin.h"
#include "replica/ids.h"

#include <unistd.h>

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
    return admin_restore(request->services->site, volume_of(request), request->path, version, time,
                         user_of(request), error);
}

json_t *route_conflicts(struct request *request, GError **error)
{
    return admin_conflicts(request->services->site, volume_of(request),
                           wire_flag(request->parameters, "all"), error);
}

static json_t *resolve(struct request *request, enum resolution_kind kind, int file, GError **error)
{
    struct resolution resolution = {
        .kind = kind,
        .site = wire_text(request->parameters, "site"),
        .file = file,
        .uid = user_of(request),
    };
    return route_done(admin_resolve(request->services->site, wire_text(request->parameters, "id"),
                                    &resolution, error));
}

json_t *route_resolve(struct request *request, GError **error)
{
    static const char *const actions[] = {
        [RESOLVE_KEEP] = "keep",       [RESOLVE_KEEP_BOTH] = "keep-both",
        [RESOLVE_WITH] = "with",       [RESOLVE_RESTORE] = "restore",
        [RESOLVE_DISCARD] = "discard", [RESOLVE_RETRY] = "retry",
        [RESOLVE_UNDO] = "undo",       NULL,
    };
    int kind = spelling_find(actions, wire_text(request->parameters, "action"));
    if (kind < 0 || kind == RESOLVE_WITH) {
        error_set(error, EINVAL,
                  "unknown action; send keep, keep-both, restore, discard, retry or undo");
        return NULL;
    }
    if ((kind == RESOLVE_KEEP) != (wire_text(request->parameters, "site") != NULL)) {
        error_set(error, EINVAL,
                  "'site' does not fit the action; send it with keep, and only then");
        return NULL;
    }
    return resolve(request, kind, -1, error);
}

json_t *route_resolve_with(struct request *request, GError **error)
{
    int file = request_spool_body(request, error);
    if (file < 0) {
        return NULL;
    }
    json_t *result = resolve(request, RESOLVE_WITH, file, error);
    close(file);
    return result;
}
