/* The site and its volumes as wholes. */
#include "base/spelling.h"
#include "console/mail/mail.h"
#include "console/routes.h"
#include "replica/activity/activity.h"
#include "replica/admin.h"
#include "replica/ids.h"
#include "replica/survey/search.h"
#include "replica/survey/site.h"
#include "replica/sync/sync.h"

#include <unistd.h>

/* Completes the elements of admin_volumes. `sharing` is as from sync_volumes. */
static void complete_volumes(struct request *request, json_t *volumes, const json_t *sharing)
{
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (volumes, index, volume) {
        /* It fails only for a volume that has just been left. */
        json_object_update(volume, json_object_get(sharing, wire_text(volume, "name")));
    }
    search_add_counts(request->index, volumes);
    activity_add_counts(request->activity, volumes);
}

json_t *route_volumes(struct request *request, GError **error G_GNUC_UNUSED)
{
    json_t *volumes = admin_volumes(request->services->site);
    json_auto_t *sharing = sync_volumes(request->services->sync);
    complete_volumes(request, volumes, sharing);
    return volumes;
}

json_t *route_status(struct request *request, GError **error)
{
    const struct console_services *services = request->services;
    json_t *status =
        json_pack("{s:s, s:s, s:b, s:{s:s, s:s}}", "site", site_name(services->site), "version",
                  PACKAGE_VERSION, "online", sync_is_online(services->sync), "addresses", "nfs",
                  services->nfs_address, "peer", sync_address(services->sync));
    json_object_set_new(status, "volumes", route_volumes(request, error));
    json_object_set_new(status, "peers", sync_peers(services->sync));
    json_object_set_new(status, "alerts", admin_alerts(services->site));
    json_object_set_new(status, "disk", survey_disk(services->site));
    json_object_set_new(status, "transfers", sync_transfers(services->sync));
    mail_add_status(services->mail, status);
    return status;
}

/* volume_options, with the values that it points to. */
struct chosen_options {
    struct volume_options options;
    enum volume_policy policy;
    bool block_conflicts;
};

static bool choose_options(const struct request *request, struct chosen_options *chosen,
                           GError **error)
{
    static const char *const policies[] = {
        [POLICY_REVIEW] = "review", [POLICY_KEEP_BOTH] = "keep-both", NULL};
    const char *policy = wire_text(request->parameters, "policy");
    *chosen = (struct chosen_options){.options.exports = wire_text(request->parameters, "exports")};
    chosen->options.local_names = wire_text(request->parameters, "local_names");
    if (policy != NULL) {
        int index = spelling_find(policies, policy);
        if (index < 0) {
            return error_set(error, EINVAL, "unknown policy '%s'; choose review or keep-both",
                             policy);
        }
        chosen->policy = index;
        chosen->options.policy = &chosen->policy;
    }
    if (json_object_get(request->parameters, "block_conflicts") != NULL) {
        chosen->block_conflicts = wire_flag(request->parameters, "block_conflicts");
        chosen->options.block_conflicts = &chosen->block_conflicts;
    }
    return chosen->options.exports == NULL ||
           request->services->check_exports(chosen->options.exports, error);
}

/* The volume that the request names, as `volumes` lists it. */
static json_t *describe_volume(struct request *request)
{
    const char *name = wire_text(request->parameters, "volume");
    json_auto_t *volumes = admin_volumes_named(request->services->site, name);
    json_auto_t *sharing =
        json_pack("{so*}", name, sync_volume(request->services->sync, name, NULL));
    complete_volumes(request, volumes, sharing);
    return json_array_size(volumes) > 0 ? json_incref(json_array_get(volumes, 0)) : json_object();
}

json_t *route_volume_create(struct request *request, GError **error)
{
    json_t *parameters = request->parameters;
    json_object_update_missing_new(parameters, json_pack("{s:I, s:I}", "uid", (json_int_t)getuid(),
                                                         "gid", (json_int_t)getgid()));
    struct site *site = request->services->site;
    uint32_t uid = site_volume_id(site, ID_USER, (uint32_t)wire_number(parameters, "uid"));
    uint32_t gid = site_volume_id(site, ID_GROUP, (uint32_t)wire_number(parameters, "gid"));
    struct chosen_options chosen;
    if (!choose_options(request, &chosen, error) ||
        !site_create_volume(site, wire_text(parameters, "volume"), uid, gid, &chosen.options,
                            error)) {
        return NULL;
    }
    return describe_volume(request);
}

json_t *route_volume_set(struct request *request, GError **error)
{
    struct chosen_options chosen;
    if (!choose_options(request, &chosen, error) ||
        !site_set_volume(request->services->site, wire_text(request->parameters, "volume"),
                         &chosen.options, error)) {
        return NULL;
    }
    return describe_volume(request);
}

json_t *route_digest(struct request *request, GError **error)
{
    return admin_digest(request->services->site, wire_text(request->parameters, "volume"), error);
}

/* The problems of `before` that `after` no longer has. */
static json_t *problems_mended(const json_t *before, const json_t *after)
{
    json_auto_t *remaining = json_object();
    json_t *mended = json_array();
    size_t index = 0;
    json_t *problem = NULL;
    json_array_foreach (json_object_get(after, "problems"), index, problem) {
        json_object_set(remaining, json_string_value(problem), json_true());
    }
    json_array_foreach (json_object_get(before, "problems"), index, problem) {
        if (!wire_flag(remaining, json_string_value(problem))) {
            json_array_append(mended, problem);
        }
    }
    return mended;
}

/* A peer's copy is better than what can be rebuilt here, so peers are asked first. */
static bool mend(const struct request *request, GError **error)
{
    const struct console_services *services = request->services;
    if (!sync_repair(services->sync, error)) {
        return false;
    }
    json_auto_t *report = admin_fsck(services->site, true, error);
    log_index_forget(request->index);
    return report != NULL;
}

json_t *route_fsck(struct request *request, GError **error)
{
    bool repair = wire_flag(request->parameters, "repair");
    json_auto_t *first = admin_fsck(request->services->site, false, error);
    if (first == NULL) {
        return NULL;
    }
    bool again = repair && json_array_size(json_object_get(first, "problems")) > 0;
    if (again && !mend(request, error)) {
        return NULL;
    }
    json_t *last = again ? admin_fsck(request->services->site, false, error) : json_incref(first);
    json_object_set_new(last, "repaired", problems_mended(first, last));
    return last;
}

json_t *route_backup(struct request *request, GError **error)
{
    g_autofree char *directory = wire_to_name(json_object_get(request->parameters, "directory"));
    if (!g_path_is_absolute(directory)) {
        error_set(error, EINVAL, "the daemon cannot place '%s'; give an absolute path", directory);
        return NULL;
    }
    return site_backup(request->services->site, directory, error) ? json_copy(request->parameters)
                                                                  : NULL;
}
