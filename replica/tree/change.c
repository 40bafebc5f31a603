#include "replica/tree/change.h"

#include "replica/graft/points.h"
#include "replica/store/conflicts.h"
#include "replica/store/entries.h"
#include "replica/tree/claims.h"
#include "replica/tree/holders.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"

#define CHILDREN_AT_ONCE 1000

struct record *tree_edit(struct replica *replica, uint64_t id, uint32_t kind)
{
    const struct object *object = objects_get(replica, id);
    return object != NULL ? record_copy(object->record) : record_new(id, kind);
}

void tree_queue_claims(struct object *object)
{
    struct replica *replica = object->replica;
    g_autoptr(GPtrArray) claims = object_claims(object->record, replica->site->id);
    for (guint index = 0; index < claims->len; index++) {
        const struct fact *name = claims->pdata[index];
        agenda_add_slot(replica->agenda, &name->place, object->id);
    }
}

static void queue_entries(struct replica *replica, uint64_t key)
{
    for (uint64_t cookie = 0;;) {
        g_autoptr(GPtrArray) entries =
            entries_after(&replica->shelf, key, cookie, CHILDREN_AT_ONCE);
        for (guint index = 0; index < entries->len; index++) {
            const struct entry *entry = entries->pdata[index];
            struct place place = entry_place(entry);
            agenda_add_slot(replica->agenda, &place, 0);
            cookie = entry->cookie;
        }
        if (entries->len < CHILDREN_AT_ONCE) {
            return;
        }
    }
}

void tree_queue_children(struct replica *replica, uint64_t directory)
{
    queue_entries(replica, directory);
    queue_entries(replica, directory | SHADOW_BIT);
}

void tree_queue_all(struct replica *replica)
{
    AUTO_ENTRY_WALK walk = {.shelf = &replica->shelf};
    for (const struct entry *entry; (entry = entry_walk_next(&walk)) != NULL;) {
        struct place place = entry_place(entry);
        agenda_add_slot(replica->agenda, &place, 0);
    }
}

static void queue_conflicts(struct replica *replica, GArray *conflicts)
{
    for (guint index = 0; index < conflicts->len; index++) {
        agenda_add_slot(replica->agenda,
                        &g_array_index(conflicts, struct open_conflict, index).place, 0);
    }
    g_array_unref(conflicts);
}

/* Facts are shared between a record and its successor, so a changed one has another address. */
static bool has_same_facts(const struct record *left, const struct record *right,
                           enum fact_kind kind)
{
    guint left_index = 0;
    guint right_index = 0;
    for (;;) {
        const struct fact *fact = record_next(left, kind, &left_index);
        if (fact != record_next(right, kind, &right_index)) {
            return false;
        }
        if (fact == NULL) {
            return true;
        }
    }
}

/* Queues the slots of `claims` that `others` lacks, or all. Returns whether a place is lacking. */
static bool queue_difference(struct object *object, const GPtrArray *claims, GPtrArray *others,
                             bool all)
{
    bool place_differs = false;
    for (guint index = 0; index < claims->len; index++) {
        const struct fact *name = claims->pdata[index];
        bool is_kept = g_ptr_array_find(others, name, NULL);
        if (all || !is_kept) {
            agenda_add_slot(object->replica->agenda, &name->place, object->id);
        }
        for (guint other = 0; !is_kept && other < others->len; other++) {
            is_kept = place_equal(&((struct fact *)others->pdata[other])->place, &name->place);
        }
        place_differs |= !is_kept;
    }
    return place_differs;
}

void tree_queue_shadow(struct replica *replica, const struct record *directory)
{
    struct place place = paths_shadow_place(directory);
    agenda_add_slot(replica->agenda, &place, directory->id);
    g_free(place.name);
}

static uint64_t parent_of(const struct record *directory)
{
    const struct fact *location = object_location(directory);
    return location != NULL ? location->place.parent : 0;
}

/* What these changes send to history was shown behind the directory as it was. */
static void note_former(struct object *directory, const struct record *old,
                        bool has_other_ownership)
{
    if (old->facts->len > 0 &&
        (has_other_ownership || parent_of(old) != parent_of(directory->record))) {
        agenda_add_former(
            directory->replica->agenda,
            &(struct former_directory){old->id, parent_of(old), object_ownership(old)});
    }
}

static void follow_directory(struct object *object, const struct record *old, bool was_live)
{
    struct replica *replica = object->replica;
    const struct record *record = object->record;
    /* A new directory is on no conflict's path, unless a peer brings one that was missing. */
    replica->directory_changes += old->facts->len > 0 || replica->agenda->from_peer;
    if (was_live != object_is_named(record) ||
        object_merged_into(old) != object_merged_into(record)) {
        tree_queue_children(replica, object->id);
    }
    if (object->id == ROOT_ID) {
        replica->site->list_generation += !was_live;
    } else if (object_location(old) != NULL ||
               entries_exist(&replica->shelf, object->id | SHADOW_BIT)) {
        tree_queue_shadow(replica, old);
        tree_queue_shadow(replica, record);
    }
    if (replica->agenda->from_peer &&
        record_latest(record, FACT_MTIME) != record_latest(old, FACT_MTIME)) {
        g_array_append_val(agenda_open(replica->agenda)->stamped, object->id);
    }
}

static bool has_held_name(const struct record *record)
{
    RECORD_EACH (name, record, FACT_NAME) {
        if (name->flags & NAME_HELD) {
            return true;
        }
    }
    return false;
}

static void follow_object(struct object *object, const struct record *old)
{
    struct replica *replica = object->replica;
    const struct record *record = object->record;
    struct ownership ownership = object_ownership(record);
    bool has_other_ownership = !ownership_equal(&ownership, &object->ownership);
    bool has_other_views = views_follow(object);
    bool all = has_other_views || has_other_ownership || object_is_directory(record) ||
               !has_same_facts(old, record, FACT_VERSION) ||
               !has_same_facts(old, record, FACT_MTIME);
    g_autoptr(GPtrArray) before = object_claims(old, replica->site->id);
    g_autoptr(GPtrArray) after = object_claims(record, replica->site->id);
    bool is_visible = queue_difference(object, before, after, all);
    is_visible |= queue_difference(object, after, before, all);
    holders_carry(object, old);
    /* A held name is a link of one view only, and may pass to another. */
    is_visible |= has_other_views && has_held_name(record);
    if (is_visible || has_other_ownership) {
        for (guint index = 0; index < object->views->len; index++) {
            view_touch(object, object->views->pdata[index], false);
        }
    }
    /* A directory's shadow shows its mode, but the orphanage's time. */
    if (object_is_directory(record) && old->facts->len > 0 && has_other_ownership) {
        replica->orphanage_time = site_time_after(replica->site, replica->orphanage_time);
    }
    if (object_is_directory(record)) {
        note_former(object, old, has_other_ownership);
        follow_directory(object, old,
                         object->state == STATE_LIVE || object->state == STATE_SITE_LOCAL);
    }
    if (replica->agenda->repairs) {
        g_array_append_val(agenda_open(replica->agenda)->touched, object->id);
    }
}

static void follow_other_record(struct replica *replica, const struct record *old,
                                const struct record *record)
{
    /* Which entry of the log a conflict belongs to depends on those that exist and have ended. */
    bool may_move_conflicts = old->facts->len == 0 || !has_same_facts(old, record, FACT_ENDED);
    const struct fact *detected = record_latest(record, FACT_DETECTED);
    graft_note_record(replica, record);
    replica->conflict_changes += record->kind == RECORD_CONFLICT || record->kind == RECORD_MEMBER;
    if (record->id == SETTINGS_ID) {
        replica_load_settings(replica);
        queue_conflicts(replica, conflicts_all(&replica->shelf));
    } else if (detected != NULL && may_move_conflicts) {
        queue_conflicts(replica, conflicts_with_key(&replica->shelf, detected->lineage));
    }
}

static struct record *copy_version(const struct editor *editor, const struct object *object,
                                   const struct fact *version, uint64_t id)
{
    struct record *record = record_new(id, object->record->kind);
    struct fact model = *version;
    model.value = (uint64_t)object_mtime(object->record, version);
    edit_set_ownership(editor, record, &object->ownership);
    edit_add_version(editor, record, &model);
    return record;
}

static struct record *transplant(const struct editor *editor, struct object *object,
                                 struct view *view, uint64_t id)
{
    const struct fact *version = record_find(object->record, view->version);
    struct record *record = copy_version(editor, object, version, id);
    views_move(view, object, objects_load(object->replica, id),
               record_latest(record, FACT_VERSION)->dot);
    return record;
}

static struct view *view_with_name(const struct object *object, const struct fact *name)
{
    for (guint index = 0; index < object->views->len; index++) {
        if (slot_view_has_name(object, object->views->pdata[index], name)) {
            return object->views->pdata[index];
        }
    }
    return NULL;
}

/* A file that has only .nfs names left lives on at this site alone, under the same handle. */
static void spin_off(struct object *object, struct record *record)
{
    struct replica *replica = object->replica;
    struct editor editor = replica_editor(replica, 0);
    struct record *local = NULL;
    struct record *before = record_copy(record);
    RECORD_EACH (held, before, FACT_NAME) {
        if (held->author.site != replica->site->id) {
            continue;
        }
        struct view *view = local == NULL ? view_with_name(object, held) : NULL;
        if (view != NULL) {
            local = transplant(&editor, object, view, site_new_id(replica->site));
        }
        if (local != NULL) {
            edit_add_name(&editor, local, &(struct fact){.place = held->place});
        }
        record_drop(record, held->dot);
    }
    record_free(before);
    if (local != NULL) {
        objects_load(replica, local->id)->is_site_local = true;
        tree_put(replica, local);
    }
}

static void note_for_undo(const struct object *object)
{
    GHashTable *before = object->replica->agenda->choice.before;
    if (before != NULL && !object->is_site_local && !g_hash_table_contains(before, &object->id)) {
        struct record *copy = record_copy(object->record);
        g_hash_table_insert(before, &copy->id, copy);
    }
}

struct object *tree_put(struct replica *replica, struct record *record)
{
    struct object *object = objects_load(replica, record->id);
    if (record_equal(object->record, record)) {
        record_free(record);
        return object;
    }
    bool is_object = record_is_object(record);
    if (is_object) {
        note_for_undo(object);
    }
    if (is_object && !object_is_named(record) && !object_is_directory(record) &&
        !object->is_damaged) {
        spin_off(object, record);
    }
    struct record *old = object->record;
    object->record = record;
    if (is_object) {
        follow_object(object, old);
    }
    if (object->is_site_local && !object_is_named(record)) {
        objects_delete(object);
    } else {
        objects_note_record(object);
    }
    if (!is_object) {
        follow_other_record(replica, old, record);
    }
    record_free(old);
    return object;
}

uint64_t tree_derive_id(struct replica *replica, uint64_t seed, const char *purpose)
{
    for (uint64_t attempt = 0;; attempt++) {
        uint64_t id = record_derive_id(seed, attempt, purpose);
        if (objects_load(replica, id)->state == STATE_ABSENT) {
            return id;
        }
    }
}

/* Drops the view's version, and those equal to it that no other view stands on. */
static void drop_versions_of(const struct object *object, const struct view *view,
                             const struct fact *version, struct record *record,
                             struct vector *dropped)
{
    RECORD_EACH (other, object->record, FACT_VERSION) {
        bool goes = content_equal(&other->content, &version->content);
        for (guint index = 0; goes && index < object->views->len; index++) {
            const struct view *neighbour = object->views->pdata[index];
            goes = neighbour == view || !dot_equal(neighbour->version, other->dot);
        }
        if (goes) {
            vector_merge(dropped, &other->vector);
            record_drop(record, other->dot);
        }
    }
}

void tree_succeed_version(const struct editor *editor, const struct object *object,
                          struct view *view, struct record *record, const struct fact *model)
{
    struct fact version = *model;
    const struct fact *replaced = record_find(object->record, view->version);
    version.vector = vector_copy(&model->vector);
    version.data = replaced->data;
    drop_versions_of(object, view, replaced, record, &version.vector);
    view->version = edit_add_version(editor, record, &version)->dot;
    vector_clear(&version.vector);
}

struct record *tree_without_view(const struct object *object, const struct view *view)
{
    struct record *rest = record_copy(object->record);
    struct vector dropped = {0};
    drop_versions_of(object, view, record_find(object->record, view->version), rest, &dropped);
    vector_clear(&dropped);
    return rest;
}

struct object *tree_isolate(const struct editor *editor, struct object *object, struct view *view,
                            uint64_t id)
{
    struct replica *replica = object->replica;
    struct record *rest = tree_without_view(object, view);
    g_autoptr(GPtrArray) claims = object_claims(object->record, replica->site->id);
    for (guint index = claims->len; index-- > 0;) {
        const struct fact *name = claims->pdata[index];
        if (!slot_view_has_name(object, view, name)) {
            g_ptr_array_remove_index(claims, index);
        } else if (name->flags & NAME_HELD) {
            record_drop(rest, name->dot);
        }
    }
    struct record *record = transplant(editor, object, view, id);
    for (guint index = 0; index < claims->len; index++) {
        struct fact name = *(const struct fact *)claims->pdata[index];
        name.lineage = object_lineage(object->record, &name);
        name.seen = (struct vector){0};
        if (name.kind == FACT_REMOVAL) {
            name.flags &= REMOVAL_LAST | REMOVAL_SPLIT;
        }
        edit_add(editor, record, &name);
    }
    struct object *isolated = tree_put(replica, record);
    tree_put(replica, rest);
    return isolated;
}

struct record *tree_publish(const struct editor *editor, struct object *object)
{
    struct replica *replica = object->replica;
    struct record *record =
        transplant(editor, object, views_main(object), site_new_id(replica->site));
    RECORD_EACH (name, object->record, FACT_NAME) {
        edit_add_name(editor, record, &(struct fact){.place = name->place, .flags = NAME_HELD});
    }
    tree_put(replica, record_new(object->id, object->record->kind));
    return record;
}
