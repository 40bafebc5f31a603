/* Graft points. */
#include "console/files.h"
#include "console/routes.h"
#include "replica/graft/grafting.h"
#include "replica/sync/sync.h"

json_t *route_grafts(struct request *request, GError **error)
{
    return sync_grafts(request->services->sync, wire_text(request->parameters, "volume"), error);
}

/* Finds the directory of the request's path. Returns its last name, to be freed; or NULL. */
static char *find_place(const struct request *request, struct handle *directory, GError **error)
{
    struct volume_call call = {.site = request->services->site};
    const char *volume = wire_text(request->parameters, "volume");
    g_autofree char *path =
        g_canonicalize_filename(request->path + strspn(request->path, "/"), "/");
    g_autofree char *above = g_path_get_dirname(path);
    struct found found;
    if (!files_find_root(request, &found, error)) {
        return NULL;
    }
    if (strcmp(path, "/") == 0) {
        error_set(error, EINVAL, "a volume's root cannot be a graft point; give a name below it");
        return NULL;
    }
    int code = volume_walk(&call, volume, above, &found);
    if (code != 0) {
        g_autofree char *place = g_strdup_printf("%s:%s", volume, above);
        files_fail(error, code, place);
        return NULL;
    }
    *directory = found.handle;
    return g_path_get_basename(path);
}

json_t *route_graft_create(struct request *request, GError **error)
{
    struct handle directory;
    g_autofree char *name = find_place(request, &directory, error);
    return route_done(name != NULL && sync_graft(request->services->sync, directory, name,
                                                 wire_text(request->parameters, "target"), error));
}

json_t *route_graft_remove(struct request *request, GError **error)
{
    struct handle directory;
    g_autofree char *name = find_place(request, &directory, error);
    return route_done(name != NULL &&
                      site_ungraft(request->services->site, directory, name, error));
}
