#include "replica/conflict/snapshot.h"

#include "replica/conflict/docket.h"
#include "replica/conflict/log.h"
#include "replica/conflict/parties.h"
#include "replica/conflict/report.h"
#include "replica/fs/lists.h"
#include "replica/role.h"
#include "replica/selective/demand.h"
#include "replica/store/attempts.h"
#include "replica/store/conflicts.h"
#include "replica/store/history.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/results.h"
#include "replica/tree/views.h"

static struct attributes attributes_of(uint32_t type, const struct ownership *ownership)
{
    return (struct attributes){.type = (enum file_type)type,
                               .mode = ownership->mode,
                               .uid = ownership->uid,
                               .gid = ownership->gid};
}

/* One whose record is gone counts as root's alone. */
static struct attributes directory_attributes(struct replica *replica, uint64_t id)
{
    const struct object *directory = objects_load(replica, id);
    const struct ownership *known = id == LISTS_ID ? &LISTS_OWNERSHIP : &directory->ownership;
    return attributes_of(RECORD_DIRECTORY, known);
}

static void clear_side(void *side)
{
    g_free(((struct version_side *)side)->site);
}

static void add_side(struct replica *replica, struct snapshot *snapshot, const struct party *party,
                     uint64_t moved)
{
    struct version_side side = {
        .site = replica_site_name(replica, party->author.site),
        .writer = party->author.uid,
        .namer = party->author.uid,
        .time = party->author.time,
        .is_ours = snapshot->kind <= CONFLICT_NAME ? party->is_plain
                                                   : party->author.site == replica->site->id,
        .handle = party->handle,
        .parent = directory_attributes(replica, party->place.parent),
        .content = party->content,
    };
    struct object *object = moved != 0 ? objects_load(replica, moved) : NULL;
    const struct view *view =
        party->handle != 0 ? views_resolve(replica, party->handle, &object) : NULL;
    if (object != NULL) {
        side.object = object->id;
        side.file = attributes_of(object->record->kind, &object->ownership);
        lists_restrict(object, &side.file);
    }
    if (object != NULL && view != NULL) {
        side.time = party->has_content ? view->mtime : side.time;
        snapshot->is_being_written |= view->writing != NULL;
        const struct fact *name = object_name_at(object->record, &party->place);
        side.namer = name != NULL ? name->author.uid : side.namer;
        snapshot->is_set_aside |= name != NULL && (name->flags & NAME_ASIDE);
    }
    g_array_append_val(snapshot->sides, side);
}

static int compare_sides(const void *left_pointer, const void *right_pointer)
{
    const struct version_side *left = left_pointer;
    const struct version_side *right = right_pointer;
    int order = strcmp(left->site, right->site);
    return order != 0 ? order : memcmp(&left->content.root, &right->content.root, HASH_SIZE);
}

static uint64_t add_rights(uint64_t state, const struct attributes *file)
{
    return record_derive_id(state ^ file->type ^ (uint64_t)file->mode << 8,
                            (uint64_t)file->uid << 32 | file->gid, NULL);
}

/* A version that is only stated again, as two sites that merge alike do, changes nothing. */
static uint64_t state_of(const struct snapshot *snapshot)
{
    uint64_t state = record_derive_id(
        snapshot->conflict.id, snapshot->is_set_aside + 2 * snapshot->is_local, snapshot->path);
    for (guint index = 0; index < snapshot->sides->len; index++) {
        const struct version_side *side = snapshot_side(snapshot, index);
        uint64_t words[HASH_SIZE / sizeof(uint64_t)];
        memcpy(words, &side->content.root, sizeof words);
        state = record_derive_id(state ^ side->content.size, words[0], side->site);
        state = record_derive_id(state ^ side->object, side->handle, NULL);
        state = add_rights(add_rights(state, &side->file), &side->parent);
    }
    return state;
}

static void add_way(struct replica *replica, struct snapshot *snapshot, uint64_t directory)
{
    for (; directory != 0 && snapshot->way->len < PATHS_DEPTH_MAX;
         directory = paths_parent(replica, directory)) {
        struct attributes attributes = directory_attributes(replica, directory);
        g_array_append_val(snapshot->way, attributes);
    }
}

static void add_ancestor(struct replica *replica, struct snapshot *snapshot,
                         const struct open_conflict *row)
{
    struct past *past = row->ancestor != 0 ? history_get(&replica->shelf, row->ancestor) : NULL;
    AUTO_SLOT slot = slot_load(replica, &row->place, NULL);
    const struct record *entry = objects_load(replica, row->id)->record;
    snapshot->lacks_ancestor =
        (past == NULL && record_latest(entry, FACT_ANCESTOR) != NULL) ||
        !results_allow_ancestor(&slot, past != NULL ? &past->version->vector : &(struct vector){0});
    if (past != NULL && past->type == RECORD_FILE) {
        struct version_side side = {.file = attributes_of(past->type, &past->ownership),
                                    .content = past->version->content};
        snapshot->ancestor = g_memdup2(&side, sizeof side);
    }
    past_free(past);
}

/* `slots` are struct open_conflict, of which the first has the path. A plain file's has no id. */
static struct snapshot *take(struct replica *replica, const GArray *slots, const char *path)
{
    struct snapshot *snapshot = g_new0(struct snapshot, 1);
    snapshot->conflict.volume = replica->id;
    snapshot->volume = g_strdup(replica->name);
    snapshot->policy = replica->policy;
    snapshot->path = g_strdup(path);
    snapshot->way = g_array_new(FALSE, FALSE, sizeof(struct attributes));
    snapshot->sides = g_array_new(FALSE, FALSE, sizeof(struct version_side));
    g_array_set_clear_func(snapshot->sides, clear_side);
    if (slots->len > 0) {
        const struct open_conflict *first = &g_array_index(slots, struct open_conflict, 0);
        snapshot->conflict.id = first->id;
        snapshot->kind = first->id != 0 ? first->key.kind : CONFLICT_NONE;
        g_autoptr(GArray) parties = parties_of_all(replica, slots);
        for (guint index = 0; index < parties->len; index++) {
            add_side(replica, snapshot, &g_array_index(parties, struct party, index),
                     first->key.kind >= CONFLICT_MOVE ? first->key.key : 0);
        }
        g_array_sort(snapshot->sides, compare_sides);
        snapshot->is_local =
            parties->len == 0 &&
            names_lookup(replica, first->place.parent, first->place.name).handle != 0;
        add_way(replica, snapshot, first->place.parent);
        if (snapshot->kind == CONFLICT_UPDATE) {
            add_ancestor(replica, snapshot, first);
        }
    }
    snapshot->is_undone = snapshot->conflict.id != 0 &&
                          log_is_reserved(objects_load(replica, snapshot->conflict.id)->record);
    snapshot->state = state_of(snapshot);
    return snapshot;
}

/* The key of the directory in the table of entries, or 0. */
static uint64_t find_directory(struct replica *replica, const char *path)
{
    if (strcmp(path, LISTS_PATH) == 0) {
        return LISTS_ID;
    }
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    uint64_t directory = ROOT_ID;
    for (char **name = names; *name != NULL && directory != 0; name++) {
        if (**name != '\0') {
            struct entry *entry = entries_get(&replica->shelf, directory, *name);
            directory = entry != NULL && entry->type == RECORD_DIRECTORY ? entry->object : 0;
            entry_free(entry);
        }
    }
    return directory;
}

static GArray *slots_of_path(struct replica *replica, const char *path)
{
    g_autofree char *directory = g_path_get_dirname(path);
    g_autofree char *name = g_path_get_basename(path);
    struct place place = {find_directory(replica, directory), name};
    GArray *slots = conflicts_at(&replica->shelf, &place);
    for (guint index = 0; index < slots->len; index++) {
        struct open_conflict row = g_array_index(slots, struct open_conflict, index);
        if (row.key.kind <= CONFLICT_NAME) {
            g_array_unref(slots);
            return report_slots(replica, row.id, path);
        }
    }
    g_array_set_size(slots, 0);
    if (place.parent != 0) {
        struct open_conflict plain = {.key.kind = CONFLICT_UPDATE,
                                      .place = {place.parent, g_steal_pointer(&name)}};
        g_array_append_val(slots, plain);
    }
    return slots;
}

GArray *snapshot_slots(struct replica *replica, const struct snapshot *snapshot)
{
    return snapshot->conflict.id != 0 ? report_slots(replica, snapshot->conflict.id, snapshot->path)
                                      : slots_of_path(replica, snapshot->path);
}

static struct snapshot *take_conflict(struct replica *replica, uint64_t id, const char *preferred)
{
    g_autoptr(GArray) slots = report_slots(replica, id, preferred);
    if (slots->len == 0) {
        return NULL;
    }
    g_autofree char *path = paths_of(replica, &g_array_index(slots, struct open_conflict, 0).place);
    return take(replica, slots, path);
}

static struct snapshot *take_path(struct replica *replica, const char *path)
{
    g_autoptr(GArray) slots = slots_of_path(replica, path);
    return take(replica, slots, path);
}

bool snapshot_is_current(struct replica *replica, const struct snapshot *snapshot)
{
    struct snapshot *now = snapshot->conflict.id != 0
                               ? take_conflict(replica, snapshot->conflict.id, snapshot->path)
                               : take_path(replica, snapshot->path);
    bool is_current = now != NULL && now->state == snapshot->state && !now->is_being_written &&
                      now->is_undone == snapshot->is_undone;
    g_clear_pointer(&now, snapshot_free);
    return is_current;
}

struct snapshot *snapshot_of_conflict(struct site *site, struct conflict_ref conflict)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, conflict.volume);
    struct snapshot *snapshot = NULL;
    if (replica != NULL && !replica_is_read_only(replica)) {
        const struct fact *detected =
            record_latest(objects_load(replica, conflict.id)->record, FACT_DETECTED);
        snapshot =
            take_conflict(replica, conflict.id, detected != NULL ? detected->place.name : NULL);
    }
    if (snapshot != NULL) {
        snapshot->attempts = docket_attempts(replica, conflict.id);
        snapshot->is_waiting = attempts_are_over(&replica->shelf, conflict.id);
    }
    site_leave(site, NULL);
    return snapshot;
}

struct snapshot *snapshot_of_path(struct site *site, uint64_t volume, const char *path)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    struct snapshot *snapshot = replica != NULL ? take_path(replica, path) : NULL;
    site_leave(site, NULL);
    return snapshot;
}

static uint64_t find_by_path(struct replica *replica, const char *path)
{
    g_autoptr(GArray) rows = conflicts_all(&replica->shelf);
    for (guint index = 0; index < rows->len; index++) {
        const struct open_conflict *row = &g_array_index(rows, struct open_conflict, index);
        g_autofree char *own = paths_of(replica, &row->place);
        if (strcmp(own, path) == 0) {
            return row->id;
        }
    }
    return 0;
}

struct snapshot *snapshot_of_any(struct site *site, uint64_t volume, const char *path)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    uint64_t id = replica != NULL ? find_by_path(replica, path) : 0;
    struct snapshot *snapshot = id != 0 ? take_conflict(replica, id, path) : NULL;
    site_leave(site, NULL);
    return snapshot != NULL ? snapshot : snapshot_of_path(site, volume, path);
}

void snapshot_free(struct snapshot *snapshot)
{
    if (snapshot != NULL) {
        json_decref(snapshot->attempts);
        g_array_unref(snapshot->sides);
        g_array_unref(snapshot->way);
        g_free(snapshot->ancestor);
        g_free(snapshot->path);
        g_free(snapshot->volume);
        g_free(snapshot);
    }
}

GBytes *snapshot_read(struct site *site, const struct snapshot *snapshot,
                      const struct version_side *side, size_t limit, GError **error)
{
    size_t size = MIN(side->content.size, limit);
    g_autofree char *bytes = g_malloc(size + 1);
    int code = site_read_content(site, snapshot->conflict.volume, &side->content, 0, bytes, size);
    if (code != 0) {
        error_set(error, ENODATA, "cannot read a version of %s at this site: %s", snapshot->path,
                  g_strerror(code));
        return NULL;
    }
    return g_bytes_new_take(g_steal_pointer(&bytes), size);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static char **finish_names(struct site *site, GPtrArray *names)
{
    site_leave(site, NULL);
    g_ptr_array_sort(names, compare_names);
    g_ptr_array_add(names, NULL);
    return (char **)g_ptr_array_free(names, FALSE);
}

char **snapshot_list(struct site *site, uint64_t volume, const char *directory)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    return finish_names(
        site, replica != NULL
                  ? entries_plain_names(&replica->shelf, find_directory(replica, directory))
                  : g_ptr_array_new());
}

char **snapshot_find(struct site *site, uint64_t volume, const char *name)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    GPtrArray *paths = g_ptr_array_new();
    g_autoptr(GPtrArray) entries = replica != NULL ? entries_named(&replica->shelf, name) : NULL;
    for (guint index = 0; entries != NULL && index < entries->len; index++) {
        const struct entry *entry = entries->pdata[index];
        if (!(entry->directory & SHADOW_BIT)) {
            g_ptr_array_add(paths, paths_shown(replica, entry->directory, entry->name));
        }
    }
    return finish_names(site, paths);
}
