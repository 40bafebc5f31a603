#include "replica/graft/grafting.h"

#include "base/text.h"
#include "replica/fs/local.h"
#include "replica/fs/unlink.h"
#include "replica/graft/points.h"
#include "replica/graft/routes.h"
#include "replica/role.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

/* Opens the directory as root, and finds what has the name. */
static bool open_place(struct volume_call *call, struct handle directory, const char *name,
                       struct parent *parent, struct victim *victim, GError **error)
{
    int code = parent_open(call, directory, name, parent->change, parent);
    if (code == EROFS && !replica_check_writable(parent->node.replica, error)) {
        return false;
    }
    code = code != 0 ? code : victim_find(call, parent, victim);
    return code == 0 || error_set(error, code, "cannot use that place: %s; choose another path",
                                  g_strerror(code));
}

char *grafting_path(struct replica *parent, uint64_t target)
{
    const struct entry *point = graft_find(parent, target);
    return paths_shown(parent, point->directory, point->name);
}

static bool check_new_point(const struct volume_call *call, const struct parent *parent,
                            struct replica *target, GError **error)
{
    struct replica *replica = parent->node.replica;
    if (parent_check_adding(call, parent) != 0 || local_takes(replica, &parent->place)) {
        return error_set(error, EINVAL,
                         "other sites would not see a graft point there; choose another path");
    }
    if (graft_find(replica, target->id) != NULL) {
        g_autofree char *path = grafting_path(replica, target->id);
        g_autofree char *spelled = text_escape(path);
        return error_set(error, EEXIST, "%s is grafted at %s:%s already; move that with `mv`",
                         target->name, replica->name, spelled);
    }
    return !routes_lead(replica->site, target->id, replica->id) ||
           error_set(error, ELOOP,
                     "that would make a loop, since %s lies within %s; choose another volume",
                     replica->name, target->name);
}

/* It succeeds nothing, so that no pull keeps it waiting behind a slow file. */
static void make_point(struct volume_call *call, const struct parent *parent,
                       struct replica *target)
{
    struct change change = change_begin(parent->node.replica, 0);
    struct record *record = record_new(site_new_id(call->site), RECORD_GRAFT_POINT);
    struct ownership ownership = objects_load(target, ROOT_ID)->ownership;
    struct author author = change.editor.author;
    ownership.device = target->id;
    edit_set_ownership(&change.editor, record, &ownership);
    edit_add_version(&change.editor, record,
                     &(struct fact){.author = author, .value = (uint64_t)author.time});
    naming_put(&change, record, &(struct fact){0}, &parent->place);
    parent_finish(call, parent);
}

static void note_grafting(struct replica *replica, uint64_t id, enum record_kind kind,
                          const struct replica *other, uint64_t grafting)
{
    struct editor editor = replica_editor(replica, 0);
    struct record *record = tree_edit(replica, id, kind);
    edit_add(&editor, record,
             &(struct fact){.kind = FACT_GRAFT,
                            .author = editor.author,
                            .value = other->id,
                            .place.name = other->name,
                            .lineage = grafting});
    tree_put(replica, record);
}

static bool is_point(const struct victim *victim)
{
    return victim->entry != NULL && victim->entry->type == RECORD_GRAFT_POINT;
}

bool grafting_add(struct site *site, struct handle directory, const char *name,
                  struct replica *target, GError **error)
{
    struct volume_call call = {.site = site};
    struct transition transition;
    struct parent parent = {.change = &transition};
    AUTO_VICTIM present = {0};
    if (!open_place(&call, directory, name, &parent, &present, error)) {
        return false;
    }
    struct replica *replica = parent.node.replica;
    if (present.entry == NULL) {
        if (!check_new_point(&call, &parent, target, error)) {
            return false;
        }
        make_point(&call, &parent, target);
    } else if (!is_point(&present) || graft_target(replica, present.entry->object) != target->id) {
        return error_set(error, EEXIST, "something has that name; remove it, or choose another");
    }
    uint64_t grafting = environment_random_id(site->environment);
    note_grafting(replica, graft_locations_id(target->id), RECORD_LOCATIONS, target, grafting);
    note_grafting(target, graft_opening_id(replica->id), RECORD_OPENING, replica, grafting);
    return true;
}

static bool remove_point(struct site *site, struct handle directory, const char *name,
                         GError **error)
{
    struct volume_call call = {.site = site};
    struct transition transition;
    struct parent parent = {.change = &transition};
    AUTO_VICTIM point = {0};
    if (!open_place(&call, directory, name, &parent, &point, error)) {
        return false;
    }
    if (!is_point(&point)) {
        return error_set(error, ENOENT, "there is no graft point there; see `banyan grafts`");
    }
    struct change change = change_begin(parent.node.replica, 0);
    victim_remove(&change, &point, NULL);
    parent_finish(&call, &parent);
    return true;
}

bool site_ungraft(struct site *site, struct handle directory, const char *name, GError **error)
{
    site_enter(site);
    return site_leave_durably(site, remove_point(site, directory, name, error), error);
}
