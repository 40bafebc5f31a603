#include "replica/mend.h"

#include "replica/store/entries.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

bool mend_from_cache(struct replica *replica, uint64_t id)
{
    struct object *object = objects_get(replica, id);
    if (object != NULL) {
        objects_note_record(object);
    }
    return object != NULL;
}

void mend_mark(struct replica *replica, struct record *record)
{
    struct editor editor = replica_editor(replica, 0);
    if (record_is_object(record)) {
        edit_set(&editor, record, FACT_MENDED, 0);
    }
}

static bool has_content(const struct record *record, const struct content *content)
{
    RECORD_EACH (version, record, FACT_VERSION) {
        if (content_equal(&version->content, content)) {
            return true;
        }
    }
    return false;
}

static void restate_entry(struct replica *replica, struct record *record, const struct entry *entry)
{
    struct editor editor = replica_editor(replica, 0);
    struct place place = entry_place(entry);
    struct fact version = *entry->version;
    const struct view *view = views_get(objects_load(replica, entry->object), entry->handle);
    version.content = view != NULL ? view->content : version.content;
    record->kind = entry->type;
    edit_set_ownership(&editor, record, &entry->ownership);
    if (object_name_at(record, &place) == NULL) {
        edit_add_name(&editor, record, &(struct fact){.place = place, .lineage = version.lineage});
    }
    if (!object_is_directory(record) && !has_content(record, &version.content)) {
        edit_add_version(&editor, record, &version);
    }
}

static void restate_entries(struct replica *replica, GHashTable *records)
{
    AUTO_ENTRY_WALK walk = {.shelf = &replica->shelf};
    for (const struct entry *entry; (entry = entry_walk_next(&walk)) != NULL;) {
        struct record *record = g_hash_table_lookup(records, &entry->object);
        if (record != NULL && entry->space == SPACE_FILE) {
            restate_entry(replica, record, entry);
        }
    }
}

void mend_from_entries(struct replica *replica, const GArray *ids)
{
    g_autoptr(GHashTable) records = g_hash_table_new(g_int64_hash, g_int64_equal);
    for (guint index = 0; index < ids->len; index++) {
        uint64_t *id = &g_array_index(ids, uint64_t, index);
        g_hash_table_insert(records, id, record_new(*id, RECORD_DIRECTORY));
    }
    if (ids->len > 0) {
        restate_entries(replica, records);
    }
    for (guint index = 0; index < ids->len; index++) {
        struct record *record = g_hash_table_lookup(records, &g_array_index(ids, uint64_t, index));
        if (object_is_named(record)) {
            mend_mark(replica, record);
            tree_put(replica, record);
        } else {
            objects_delete(objects_load(replica, record->id));
            if (record->id == SETTINGS_ID) {
                replica_make_secret(replica);
            }
            record_free(record);
        }
    }
}
