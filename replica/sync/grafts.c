/* `graft` and `grafts`. */
#include "base/text.h"
#include "replica/graft/grafting.h"
#include "replica/graft/horizon.h"
#include "replica/graft/points.h"
#include "replica/graft/summons.h"
#include "replica/sync/roster.h"

static bool check_parent(struct engine *engine, struct handle directory, GError **error)
{
    const struct membership *parent = membership_find(engine, directory.volume);
    return parent ? membership_check_authority(parent, error)
                  : error_set(error, ESTALE, "that place has just gone; try again");
}

static bool graft(struct membership *membership, struct handle directory, const char *name,
                  GError **error)
{
    struct engine *engine = membership->engine;
    struct replica *target = site_replica(engine->site, membership->volume);
    if (!target || !replica_is_exported(target)) {
        return error_set(error, EAGAIN, "the volume %s has not arrived yet; see `banyan status`",
                         membership->name);
    }
    if (!grafting_add(engine->site, directory, name, target, error)) {
        return false;
    }
    member_enrol_self(engine, target);
    membership_touch(membership);
    rosters_tend(membership, target);
    return true;
}

bool engine_graft(struct engine *engine, struct handle directory, const char *name,
                  const char *target, GError **error)
{
    struct membership *membership = membership_named(engine, target, error);
    if (!membership || !membership_check_authority(membership, error) ||
        !check_parent(engine, directory, error)) {
        return false;
    }
    site_enter(engine->site);
    bool done = graft(membership, directory, name, error);
    return engine_commit(engine, error) && done;
}

static json_t *describe_locations(struct replica *parent, uint64_t target)
{
    json_t *report = json_array();
    g_autoptr(GPtrArray) locations = roster_locations(parent, target);
    EACH (member, member, locations) {
        g_auto(GStrv) parts = g_strsplit(member->addresses, ",", -1);
        json_t *addresses = json_array();
        for (char **part = parts; *part; part++) {
            json_array_append_new(addresses, json_string(*part));
        }
        json_array_append_new(report,
                              json_pack("{ss so}", "site", member->name, "addresses", addresses));
    }
    return report;
}

static const char *describe_state(struct replica *parent, struct replica *target)
{
    if (!target || !replica_is_exported(target)) {
        return "idle";
    }
    if (!graft_is_open(target, replica_id(parent))) {
        return "closed";
    }
    return replica_role(target).via != 0 ? "visiting" : "member";
}

static json_t *describe_graft(struct site *site, struct replica *parent, uint64_t id)
{
    struct replica *target = site_replica(site, id);
    g_autofree char *path = grafting_path(parent, id);
    g_autofree char *spelled = text_escape(path);
    g_autofree char *name = target ? g_strdup(replica_name(target)) : graft_target_name(parent, id);
    const char *problem =
        target && !horizon_is_reached(target)
            ? "the members in reach lack changes that this site has shown; connect to another, or "
              "'banyan volume leave' it to do without them"
            : summons_problem(site, id);
    return json_pack("{ss ss ss ss so ss?}", "volume", replica_name(parent), "path", spelled,
                     "target", name, "state", describe_state(parent, target), "locations",
                     describe_locations(parent, id), "problem", problem);
}

static int compare_text(const json_t *left, const json_t *right, const char *key)
{
    return strcmp(json_string_value(json_object_get(left, key)),
                  json_string_value(json_object_get(right, key)));
}

static int compare_places(const void *left, const void *right)
{
    const json_t *left_graft = *(json_t *const *)left;
    const json_t *right_graft = *(json_t *const *)right;
    int order = compare_text(left_graft, right_graft, "volume");
    return order != 0 ? order : compare_text(left_graft, right_graft, "path");
}

static void add_grafts(struct membership *membership, GPtrArray *grafts)
{
    struct site *site = membership->engine->site;
    struct replica *parent = membership_enter(membership);
    if (!parent) {
        return;
    }
    g_autoptr(GArray) targets = graft_targets(parent);
    for (guint i = 0; i < targets->len; i++) {
        g_ptr_array_add(grafts, describe_graft(site, parent, g_array_index(targets, uint64_t, i)));
    }
    site_leave(site, NULL);
}

json_t *engine_grafts(struct engine *engine, const char *volume, GError **error)
{
    engine_refresh(engine);
    const struct membership *named = volume ? membership_named(engine, volume, error) : NULL;
    if (volume && !named) {
        return NULL;
    }
    g_autoptr(GPtrArray) grafts = g_ptr_array_new();
    EACH (membership, membership, engine->memberships) {
        if (!named || membership == named) {
            add_grafts(membership, grafts);
        }
    }
    g_ptr_array_sort(grafts, compare_places);
    json_t *report = json_array();
    for (guint i = 0; i < grafts->len; i++) {
        json_array_append_new(report, grafts->pdata[i]);
    }
    return report;
}
