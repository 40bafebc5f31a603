/*
 * `fsck`. Beside the store's own check, it works out from the records alone what the tree must
 * hold, and compares that with the entries that were kept up change by change.
 */
#include "replica/admin.h"
#include "replica/conflict/parties.h"
#include "replica/describe.h"
#include "replica/mend.h"
#include "replica/settle.h"
#include "replica/store/conflicts.h"
#include "replica/store/content.h"
#include "replica/store/stock.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"

#include <inttypes.h>

#define BATCH 1000
#define LISTED_MAX 1000

struct check {
    struct replica *replica;
    GPtrArray *problems;
    bool repair;
    struct replica_totals totals;
    GArray *damaged; /* ids */
};

static void complain(struct check *check, const struct place *place, uint64_t id, const char *what)
{
    g_autofree char *where =
        place != NULL ? paths_of(check->replica, place) : g_strdup_printf(" %" PRIx64, id);
    if (check->problems->len < LISTED_MAX) {
        g_ptr_array_add(check->problems,
                        g_strdup_printf("%s:%s: %s", check->replica->name, where, what));
    }
    if (check->repair && place != NULL) {
        agenda_add_slot(check->replica->agenda, place, id);
    }
}

static void check_view(struct check *check, const struct object *object, const struct fact *name,
                       const struct view *view, const struct slot *slot)
{
    const struct entry *entry = slot_find_entry(slot, view->handle, SPACE_FILE);
    const struct fact *version = record_find(object->record, view->version);
    bool in_tree =
        name->kind == FACT_NAME && objects_is_live_directory(check->replica, name->place.parent);
    if (entry == NULL || entry->object != object->id) {
        complain(check, &name->place, object->id, "a version has no entry");
    } else if (in_tree == ((entry->directory & SHADOW_BIT) != 0)) {
        complain(check, &name->place, object->id, "it is on the wrong side of the orphanage");
    } else if (version != NULL && (!dot_equal(entry->version->dot, version->dot) ||
                                   !content_equal(&entry->version->content, &version->content))) {
        complain(check, &name->place, object->id, "its entry shows another version");
    }
    struct stock_item item;
    bool is_elsewhere = stock_get(&check->replica->shelf, &view->content, &item) && !item.is_kept;
    if (!is_elsewhere && !content_is_stored(check->replica->site->store, &view->content)) {
        complain(check, &name->place, object->id, "its content is missing");
    }
}

static void check_directory(struct check *check, struct object *object)
{
    struct replica *replica = check->replica;
    struct view *view = views_main(object);
    uint64_t count = entries_count_directories(&replica->shelf, object->id);
    if (view != NULL && view->subdirectories != count) {
        complain(check, NULL, object->id, "a directory's link count is wrong");
        if (check->repair) {
            view->subdirectories = count;
            objects_note_views(object);
        }
    }
    if (paths_is_within(replica, paths_parent(replica, object->id), object->id)) {
        complain(check, &object_location(object->record)->place, object->id, "it is in a cycle");
    }
}

static void check_object(struct check *check, struct object *object)
{
    if (object->is_damaged) {
        complain(check, NULL, object->id, "the record is damaged");
        g_array_append_val(check->damaged, object->id);
    } else if (record_is_object(object->record) && !views_are_current(object)) {
        complain(check, NULL, object->id, "what clients see is not what the record holds");
        if (check->repair) {
            views_follow(object);
            objects_note_views(object);
        }
    }
    g_autoptr(GPtrArray) names = object_claims(object->record, check->replica->site->id);
    for (guint index = 0; index < names->len; index++) {
        const struct fact *name = names->pdata[index];
        AUTO_SLOT slot = slot_load(check->replica, &name->place, NULL);
        for (guint at = 0; at < object->views->len; at++) {
            if (slot_view_has_name(object, object->views->pdata[at], name)) {
                check_view(check, object, name, object->views->pdata[at], &slot);
            }
        }
    }
    if (object_is_directory(object->record)) {
        check_directory(check, object);
    }
    check->totals.objects += object->state == STATE_LIVE;
    check->totals.tombstones += object->state == STATE_TOMBSTONE;
    for (guint index = 0; index < object->views->len; index++) {
        check->totals.stored_bytes += ((const struct view *)object->views->pdata[index])->used;
    }
}

static bool add_id(void *ids, const struct record_row *row)
{
    g_array_append_val((GArray *)ids, row->id);
    return ((GArray *)ids)->len < BATCH;
}

static void check_records(struct check *check)
{
    struct replica *replica = check->replica;
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    uint64_t last = 0;
    do {
        g_array_set_size(ids, 0);
        records_each_by_id(&replica->shelf, last, add_id, ids);
        for (guint index = 0; index < ids->len; index++) {
            last = g_array_index(ids, uint64_t, index);
            check_object(check, objects_load(replica, last));
            objects_trim(replica->site);
        }
    } while (ids->len == BATCH);
}

static void check_conflicts(struct check *check, const struct slot *slot)
{
    g_autoptr(GArray) keys = parties_conflicts(slot);
    g_autoptr(GArray) open = conflicts_at(&check->replica->shelf, slot->place);
    guint matches = 0;
    for (guint index = 0; index < keys->len; index++) {
        const struct conflict_key *key = &g_array_index(keys, struct conflict_key, index);
        for (guint at = 0; at < open->len; at++) {
            const struct conflict_key *row = &g_array_index(open, struct open_conflict, at).key;
            matches += row->kind == key->kind && row->key == key->key;
        }
    }
    if (matches != keys->len || matches != open->len) {
        complain(check, slot->place, 0, "its list of open conflicts is wrong");
    }
}

static bool has_shadow_entry(struct replica *replica, uint64_t directory)
{
    struct place place = paths_shadow_place(objects_load(replica, directory)->record);
    struct slot slot = slot_load(replica, &place, NULL);
    bool found = slot_find_entry(&slot, directory, SPACE_SHADOW) != NULL;
    slot_clear(&slot);
    g_free(place.name);
    return found;
}

static void check_entry(struct check *check, const struct entry *entry)
{
    struct place place = entry_place(entry);
    AUTO_SLOT slot = slot_load(check->replica, &place, NULL);
    if (entry->space != SPACE_SHADOW && slot_find(&slot, entry->handle) == NULL &&
        !objects_load(check->replica, entry->object)->is_damaged) {
        complain(check, &place, 0, "no record claims this entry");
    }
    if ((entry->directory & SHADOW_BIT) && place.parent != ROOT_ID &&
        !has_shadow_entry(check->replica, place.parent)) {
        complain(check, &place, 0, "the orphanage has no way to it");
        if (check->repair) {
            tree_queue_shadow(check->replica, objects_load(check->replica, place.parent)->record);
        }
    }
    check_conflicts(check, &slot);
}

static void check_entries(struct check *check)
{
    struct replica *replica = check->replica;
    AUTO_ENTRY_WALK walk = {.shelf = &replica->shelf};
    for (const struct entry *entry; (entry = entry_walk_next(&walk)) != NULL;) {
        check_entry(check, entry);
        objects_trim(replica->site);
    }
    g_autoptr(GArray) open = conflicts_all(&replica->shelf);
    for (guint index = 0; index < open->len; index++) {
        AUTO_SLOT slot =
            slot_load(replica, &g_array_index(open, struct open_conflict, index).place, NULL);
        if (slot.objects->len == 0) {
            check_conflicts(check, &slot);
        }
    }
}

static void check_totals(struct check *check)
{
    struct replica *replica = check->replica;
    if (replica->totals.objects == check->totals.objects &&
        replica->totals.tombstones == check->totals.tombstones &&
        replica->totals.stored_bytes == check->totals.stored_bytes) {
        return;
    }
    complain(check, NULL, ROOT_ID, "the volume's totals are wrong");
    if (check->repair) {
        struct replica_totals *totals = replica_edit_totals(replica);
        totals->objects = check->totals.objects;
        totals->tombstones = check->totals.tombstones;
        totals->stored_bytes = check->totals.stored_bytes;
    }
}

static uint64_t check_replica(struct replica *replica, bool repair, GPtrArray *problems)
{
    g_autoptr(GArray) damaged = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct check check = {
        .replica = replica, .problems = problems, .repair = repair, .damaged = damaged};
    /* It is the disk that is to be checked, once the cache has mended what it can. */
    replica_digest(replica);
    objects_forget_clean(replica->site);
    agenda_open(replica->agenda)->repairs = repair;
    check_records(&check);
    check_entries(&check);
    check_totals(&check);
    if (repair) {
        mend_from_entries(replica, damaged);
    }
    settle(replica);
    if (repair && damaged->len > 0) {
        replica_digest(replica);
    }
    return check.totals.objects;
}

json_t *admin_fsck(struct site *site, bool repair, GError **error)
{
    g_autoptr(GPtrArray) problems = g_ptr_array_new_with_free_func(g_free);
    uint64_t objects = 0;
    site_enter_at_length(site);
    for (guint index = 0; index < site->replicas->len; index++) {
        objects += check_replica(site->replicas->pdata[index], repair, problems);
    }
    if (!site_leave_durably(site, true, error)) {
        return NULL;
    }
    uint64_t blocks = store_check(site->store, repair, problems);
    if (!store_check_running(site->store, error)) {
        return NULL;
    }
    json_t *lines = json_array();
    for (guint index = 0; index < problems->len; index++) {
        json_array_append_new(lines, describe_bytes(problems->pdata[index]));
    }
    return json_pack("{sI sI so}", "objects", (json_int_t)objects, "blocks", (json_int_t)blocks,
                     "problems", lines);
}
