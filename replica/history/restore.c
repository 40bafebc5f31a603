/* `history` and `restore`. What is restored is a new change, which replicates like any other. */
#include "replica/admin.h"
#include "replica/describe.h"
#include "replica/history/moment.h"
#include "replica/history/timeline.h"
#include "replica/role.h"
#include "replica/selective/demand.h"
#include "replica/settle.h"
#include "replica/tree/change.h"
#include "replica/tree/naming.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"

static json_t *describe_past(struct replica *replica, const struct past *past)
{
    json_t *report = describe_version(replica, past->version, (int64_t)past->version->value);
    json_object_set_new(report, "from", describe_time(past->from));
    json_object_set_new(report, "until",
                        past->until == STILL ? json_null() : describe_time(past->until));
    return report;
}

/* The versions of the file at `path`, or NULL with *error set. */
static GPtrArray *versions_of(struct replica *replica, const GPtrArray *steps, GError **error)
{
    GPtrArray *versions =
        steps->len == 0
            ? g_ptr_array_new()
            : moment_versions(replica, &((const struct past *)steps->pdata[steps->len - 1])->place);
    for (guint index = versions->len; index-- > 0;) {
        if (((const struct past *)versions->pdata[index])->type == RECORD_DIRECTORY) {
            g_ptr_array_remove_index(versions, index);
        }
    }
    if (versions->len == 0) {
        error_set(error, EISDIR,
                  "a directory has no versions; bring its tree back with `banyan restore --at`");
        g_clear_pointer(&versions, g_ptr_array_unref);
    }
    return versions;
}

json_t *admin_history(struct site *site, const char *volume, const char *path, GError **error)
{
    site_enter(site);
    struct replica *replica = site_find_volume(site, volume, error);
    if (replica != NULL) {
        writings_seal_promised(replica);
    }
    g_autoptr(GPtrArray) steps = replica != NULL ? moment_walk(replica, path, STILL, error) : NULL;
    g_autoptr(GPtrArray) versions = steps != NULL ? versions_of(replica, steps, error) : NULL;
    json_t *report = versions != NULL ? json_array() : NULL;
    for (guint index = 0; versions != NULL && index < versions->len; index++) {
        json_array_append_new(report, describe_past(replica, versions->pdata[index]));
    }
    return describe_finish(site, report, error);
}

struct restoration {
    struct change change;
    int64_t time;
    uint64_t count;
    GHashTable *restored; /* old objects by id, to the ids that they have now, for hard links */
};

static void note_restored(struct restoration *restoration, uint64_t old, uint64_t id)
{
    g_hash_table_insert(restoration->restored, g_memdup2(&old, sizeof old),
                        g_memdup2(&id, sizeof id));
}

static struct fact version_from(const struct restoration *restoration, const struct past *past)
{
    return (struct fact){
        .author = restoration->change.editor.author,
        .content = past->version->content,
        .value = past->version->value,
    };
}

/* A record to give the name to: another name of the same file if one was restored, else new. */
static struct record *record_for(struct restoration *restoration, const struct past *past)
{
    struct replica *replica = restoration->change.replica;
    const uint64_t *linked = g_hash_table_lookup(restoration->restored, &past->object);
    const struct object *object = linked != NULL ? objects_load(replica, *linked) : NULL;
    if (object != NULL && object->views->len == 1 && past->type != RECORD_DIRECTORY &&
        object_is_named(object->record) &&
        content_equal(&views_main(object)->content, &past->version->content)) {
        return record_copy(object->record);
    }
    struct record *record = record_new(site_new_id(replica->site), past->type);
    edit_set_ownership(&restoration->change.editor, record, &past->ownership);
    if (past->type != RECORD_DIRECTORY) {
        struct fact version = version_from(restoration, past);
        edit_add_version(&restoration->change.editor, record, &version);
    }
    return record;
}

static bool is_as_it_was(const struct claimant *present, const struct past *past)
{
    return present->object->record->kind == past->type &&
           (present->version == NULL ||
            (content_equal(&present->version->content, &past->version->content) &&
             present->view->writing == NULL));
}

static uint64_t overwrite(struct restoration *restoration, const struct claimant *present,
                          const struct past *past)
{
    struct record *record = record_copy(present->object->record);
    struct fact version = version_from(restoration, past);
    writing_cancel(present->view);
    tree_succeed_version(&restoration->change.editor, present->object, present->view, record,
                         &version);
    return tree_put(restoration->change.replica, record)->id;
}

/* What is in the way goes to history, unless it is a directory, a copy or site-local. */
static uint64_t put_back(struct restoration *restoration, const struct place *place,
                         const struct entry *entry, const struct past *past)
{
    const struct change *change = &restoration->change;
    struct claimant present;
    bool is_plain = entry != NULL && entry->slot == NULL &&
                    naming_find(change, place, entry->handle, &present) &&
                    (!present.object->is_site_local || present.object->id == past->object);
    if (is_plain && is_as_it_was(&present, past)) {
        return present.object->id;
    }
    restoration->count++;
    /* A file that was linked here since must keep its bytes for its other names. */
    if (is_plain && present.object->record->kind == RECORD_FILE && past->type == RECORD_FILE &&
        (present.object->links == 1 || present.object->id == past->object)) {
        return overwrite(restoration, &present, past);
    }
    g_autofree char *label = NULL;
    if (is_plain && present.version != NULL) {
        naming_remove(change, place, entry->handle, NULL);
    } else if (entry != NULL) {
        label = naming_label(change->replica, place, change->replica->site->id);
    }
    return naming_put(change, record_for(restoration, past), &(struct fact){0},
                      &(struct place){place->parent, label != NULL ? label : place->name})
        ->id;
}

/* Returns the id of the object that stands for `past` in the live `directory`. */
static uint64_t restore_name(struct restoration *restoration, uint64_t directory,
                             const struct past *past)
{
    struct replica *replica = restoration->change.replica;
    struct entry *entry = entries_get(&replica->shelf, directory, past->place.name);
    uint64_t id = put_back(restoration, &(struct place){directory, past->place.name}, entry, past);
    entry_free(entry);
    note_restored(restoration, past->object, id);
    return id;
}

/* All is listed before anything changes, because what a restore replaces goes into history. */
struct branch {
    GPtrArray *items;    /* struct past */
    GPtrArray *branches; /* for each item: its struct branch, or NULL */
};

static void branch_free(void *pointer)
{
    struct branch *branch = pointer;
    if (branch != NULL) {
        g_ptr_array_unref(branch->items);
        g_ptr_array_unref(branch->branches);
        g_free(branch);
    }
}

/* With a clock that jumped, one directory may seem to have been in two places. */
static struct branch *read_tree(struct replica *replica, uint64_t directory, int64_t time,
                                GHashTable *visited)
{
    struct branch *branch = g_new(struct branch, 1);
    branch->items = moment_list(replica, directory, time);
    branch->branches = g_ptr_array_new_with_free_func(branch_free);
    objects_trim(replica->site);
    for (guint index = 0; index < branch->items->len; index++) {
        struct past *item = branch->items->pdata[index];
        bool descends = item->type == RECORD_DIRECTORY && g_hash_table_add(visited, &item->object);
        g_ptr_array_add(branch->branches,
                        descends ? read_tree(replica, item->object, time, visited) : NULL);
    }
    return branch;
}

static void restore_tree(struct restoration *restoration, uint64_t directory,
                         const struct branch *branch)
{
    for (guint index = 0; branch != NULL && index < branch->items->len; index++) {
        uint64_t id = restore_name(restoration, directory, branch->items->pdata[index]);
        settle(restoration->change.replica);
        restore_tree(restoration, id, branch->branches->pdata[index]);
    }
}

/* Asks for all that is lacking, and not only for the first. */
static bool demand_contents(struct replica *replica, const GPtrArray *pasts,
                            const GPtrArray *branches)
{
    bool are_here = true;
    for (guint index = 0; index < pasts->len; index++) {
        const struct branch *below = branches != NULL ? branches->pdata[index] : NULL;
        are_here &=
            demand_revival(replica, &((const struct past *)pasts->pdata[index])->version->content);
        are_here &= below == NULL || demand_contents(replica, below->items, below->branches);
    }
    return are_here;
}

static bool restore_steps(struct restoration *restoration, const GPtrArray *steps, GError **error)
{
    struct replica *replica = restoration->change.replica;
    const struct past *last = steps->len > 0 ? steps->pdata[steps->len - 1] : NULL;
    struct branch *tree = NULL;
    if (last == NULL || last->type == RECORD_DIRECTORY) {
        g_autoptr(GHashTable) visited = g_hash_table_new(g_int64_hash, g_int64_equal);
        tree =
            read_tree(replica, last != NULL ? last->object : ROOT_ID, restoration->time, visited);
    }
    if (!demand_contents(replica, steps, NULL) ||
        (tree != NULL && !demand_contents(replica, tree->items, tree->branches))) {
        branch_free(tree);
        return error_set(error, ENODATA,
                         "this site does not store some of those versions, and could not fetch "
                         "them; restore at a site that stores them");
    }
    uint64_t directory = ROOT_ID;
    for (guint index = 0; index < steps->len; index++) {
        directory = restore_name(restoration, directory, steps->pdata[index]);
        settle(replica);
    }
    restore_tree(restoration, directory, tree);
    branch_free(tree);
    return true;
}

/* Makes the version the last step. */
static bool choose_version(struct replica *replica, GPtrArray *steps, const char *version,
                           GError **error)
{
    g_autoptr(GPtrArray) versions = versions_of(replica, steps, error);
    for (guint index = 0; versions != NULL && index < versions->len; index++) {
        const struct past *past = versions->pdata[index];
        g_autofree char *id = timeline_version_id(past->version->dot);
        if (g_ascii_strcasecmp(id, version) == 0) {
            g_ptr_array_set_size(steps, (gint)steps->len - 1);
            g_ptr_array_add(steps, g_ptr_array_steal_index(versions, index));
            return true;
        }
    }
    return error_set(error, ENOENT,
                     "this site has no version %s of that file; see `banyan history`", version);
}

json_t *admin_restore(struct site *site, const char *volume, const char *path, const char *version,
                      int64_t time, uint32_t uid, GError **error)
{
    site_enter_at_length(site);
    struct replica *replica = site_find_volume(site, volume, error);
    struct restoration restoration = {.time = version != NULL ? STILL : MIN(time, STILL - 1)};
    g_autoptr(GPtrArray) steps = NULL;
    if (replica != NULL && replica_check_writable(replica, error)) {
        writings_seal_promised(replica);
        steps = moment_walk(replica, path, restoration.time, error);
    }
    bool found =
        steps != NULL && (version == NULL || choose_version(replica, steps, version, error));
    if (found) {
        restoration.change = change_begin(replica, uid);
        restoration.restored = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, g_free);
        found = restore_steps(&restoration, steps, error);
        g_hash_table_unref(restoration.restored);
    }
    return site_leave_durably(site, found, error)
               ? json_pack("{sI}", "restored", (json_int_t)restoration.count)
               : NULL;
}
