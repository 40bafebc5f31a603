/* The conflict log, and one conflict in detail. */
#include "console/routes.h"
#include "replica/ids.h"
#include "replica/survey/search.h"

#include <pwd.h>

#define PAGE_DEFAULT 50
#define PAGE_MAX 500

json_t *route_conflicts(struct request *request, GError **error)
{
    struct log_filter filter = {
        .volume = wire_text(request->parameters, "volume"),
        .state = wire_flag(request->parameters, "all") ? NULL : "open",
    };
    return search_all(request->index, &filter, error);
}

json_t *route_conflict_search(struct request *request, GError **error)
{
    const json_t *parameters = request->parameters;
    bool automatic = wire_flag(parameters, "automatic");
    g_autofree char *text = wire_to_name(json_object_get(parameters, "text"));
    struct log_filter filter = {
        .volume = wire_text(parameters, "volume"),
        .state = wire_text(parameters, "state"),
        .kind = wire_text(parameters, "kind"),
        .site = wire_text(parameters, "site"),
        .text = text,
        .automatic = json_object_get(parameters, "automatic") != NULL ? &automatic : NULL,
    };
    int64_t limit = json_object_get(parameters, "limit") != NULL ? wire_number(parameters, "limit")
                                                                 : PAGE_DEFAULT;
    if (limit > PAGE_MAX) {
        error_set(error, EINVAL, "that page is too long; ask for at most %d", PAGE_MAX);
        return NULL;
    }
    return search_page(request->index, &filter, wire_number(parameters, "offset"), limit, error);
}

/* Adds the name that this machine has for the author's uid. */
static void add_user(const struct site *site, json_t *author)
{
    char room[4096];
    struct passwd entry;
    struct passwd *found = NULL;
    getpwuid_r(site_local_id(site, ID_USER, (uint32_t)wire_number(author, "uid")), &entry, room,
               sizeof room, &found);
    json_object_set_new(author, "user",
                        found != NULL ? wire_from_name(found->pw_name) : json_null());
}

static void add_target(struct site *site, const char *volume, json_t *side)
{
    struct volume_call call = {.site = site};
    g_autofree char *path = wire_to_name(json_object_get(side, "path"));
    g_autofree char *target = NULL;
    struct found found;
    if (volume_walk(&call, volume, path, &found) == 0 &&
        volume_readlink(&call, found.handle, &target, &found.attributes) == 0) {
        json_object_set_new(side, "target", wire_from_name(target));
    }
}

json_t *route_conflict_show(struct request *request, GError **error)
{
    struct site *site = request->services->site;
    json_t *conflict = search_one(site, wire_text(request->parameters, "id"), error);
    size_t index = 0;
    json_t *side = NULL;
    json_array_foreach (json_object_get(conflict, "versions"), index, side) {
        add_user(site, side);
        if (g_strcmp0(wire_text(side, "type"), "symlink") == 0) {
            add_target(site, wire_text(conflict, "volume"), side);
        }
    }
    if (json_is_object(json_object_get(conflict, "resolved_by"))) {
        add_user(site, json_object_get(conflict, "resolved_by"));
    }
    return conflict;
}
