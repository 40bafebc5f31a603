#include "replica/tree/objects.h"

#include "base/log.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"

#include <inttypes.h>

#define CLEAN_MAX 40000
#define DIRTY_MAX 2000

static GQueue *queue_of(const struct object *object)
{
    struct site *site = object->replica->site;
    bool is_dirty = object->record_changed || object->views_changed;
    return is_dirty ? &site->dirty_objects : &site->clean_objects;
}

static void set_changed(struct object *object, bool record, bool views)
{
    g_queue_unlink(queue_of(object), &object->link);
    object->record_changed = record;
    object->views_changed = views;
    g_queue_push_head_link(queue_of(object), &object->link);
}

static void derive(struct object *object)
{
    g_autoptr(GPtrArray) claims = object_claims(object->record, object->replica->site->id);
    object->links = claims->len;
    object->ownership = object_ownership(object->record);
}

static bool read_row(void *context, const struct record_row *row)
{
    struct object *object = context;
    struct record *record = record_decode(row->encoded, row->encoded_length);
    object->state = row->state;
    object->sequence = row->sequence;
    object->origin = row->origin;
    object->is_site_local = row->state == STATE_SITE_LOCAL;
    if (record != NULL && record->id == object->id) {
        object->record = record;
    } else {
        record_free(record);
        object->is_damaged = true;
    }
    views_decode(object, row->views, row->views_length);
    return false;
}

static void report_damage(struct object *object)
{
    struct replica *replica = object->replica;
    if (!replica->has_damage) {
        log_warning("the record %" PRIx64
                    " of the volume %s is damaged; a peer will be asked for it",
                    object->id, replica->name);
        replica->has_damage = true;
        replica->site->records_changed = true;
    }
}

struct object *objects_load(struct replica *replica, uint64_t id)
{
    struct object *object = g_hash_table_lookup(replica->objects, &id);
    if (object != NULL) {
        set_changed(object, object->record_changed, object->views_changed);
        return object;
    }
    object = g_new(struct object, 1);
    *object = (struct object){
        .id = id,
        .replica = replica,
        .views = g_ptr_array_new_with_free_func(g_free),
        .state = STATE_ABSENT,
        .link.data = object,
    };
    records_get(&replica->shelf, id, read_row, object);
    if (object->record == NULL) {
        object->record = record_new(id, 0);
    }
    if (object->is_damaged) {
        report_damage(object);
    }
    derive(object);
    g_hash_table_insert(replica->objects, &object->id, object);
    g_queue_push_head_link(queue_of(object), &object->link);
    return object;
}

struct object *objects_get(struct replica *replica, uint64_t id)
{
    struct object *object = objects_load(replica, id);
    return object->state == STATE_ABSENT || object->is_damaged ? NULL : object;
}

bool objects_is_live_directory(struct replica *replica, uint64_t id)
{
    const struct object *object = objects_load(replica, id);
    return id == LISTS_ID || ((object->state == STATE_LIVE || object->state == STATE_SITE_LOCAL) &&
                              (object->is_damaged || object_is_directory(object->record)));
}

bool objects_is_unusable(const struct object *object)
{
    bool needs_views = object->state == STATE_LIVE || object->state == STATE_SITE_LOCAL;
    /* A read-only member may hold a name whose last version is gone, until a writer removes it. */
    return object->is_damaged || (needs_views && object->views->len == 0 &&
                                  (object_is_directory(object->record) ||
                                   record_latest(object->record, FACT_VERSION) != NULL));
}

static void set_state(struct object *object, uint32_t state)
{
    struct replica_totals *totals = replica_edit_totals(object->replica);
    totals->objects -= object->state == STATE_LIVE;
    totals->tombstones -= object->state == STATE_TOMBSTONE;
    object->state = state;
    totals->objects += state == STATE_LIVE;
    totals->tombstones += state == STATE_TOMBSTONE;
}

static uint32_t state_of(const struct object *object)
{
    if (!record_is_object(object->record)) {
        return object->record->kind;
    }
    if (object->is_site_local) {
        return STATE_SITE_LOCAL;
    }
    return object_is_tombstone(object->record) ? STATE_TOMBSTONE : STATE_LIVE;
}

static void write_back(struct object *object)
{
    const struct shelf *shelf = &object->replica->shelf;
    g_autoptr(GByteArray) views = views_encode(object);
    if (object->record_changed) {
        g_autoptr(GBytes) encoded = record_encode(object->record);
        records_put(shelf, &(struct record_row){
                               .id = object->id,
                               .state = object->state,
                               .sequence = object->sequence,
                               .origin = object->origin,
                               .encoded = g_bytes_get_data(encoded, NULL),
                               .encoded_length = g_bytes_get_size(encoded),
                               .views = views->data,
                               .views_length = views->len,
                           });
    } else {
        records_put_views(shelf, object->id, views->data, views->len);
    }
    set_changed(object, false, false);
}

void objects_note_record(struct object *object)
{
    set_state(object, state_of(object));
    object->is_damaged = false;
    object->origin = 0;
    object->sequence = replica_next_sequence(object->replica);
    if (object->state == STATE_TOMBSTONE) {
        object->replica->totals.garbage = object->sequence;
    }
    derive(object);
    set_changed(object, true, true);
    if (!record_is_object(object->record)) {
        write_back(object);
    }
}

void objects_note_views(struct object *object)
{
    store_mark_dirty(object->replica->site->store);
    set_changed(object, object->record_changed, true);
}

void objects_set_origin(struct object *object, uint64_t peer_run)
{
    object->origin = peer_run;
    set_changed(object, true, true);
    if (!record_is_object(object->record)) {
        write_back(object);
    }
}

void objects_delete(struct object *object)
{
    records_delete(&object->replica->shelf, object->id);
    set_state(object, STATE_ABSENT);
    set_changed(object, false, false);
    record_free(object->record);
    object->record = record_new(object->id, 0);
    object->is_site_local = false;
    object->is_damaged = false;
    derive(object);
}

void objects_write_back(struct site *site)
{
    while (site->dirty_objects.tail != NULL) {
        write_back(site->dirty_objects.tail->data);
    }
}

static void object_free(struct object *object)
{
    for (guint index = 0; index < object->views->len; index++) {
        writing_cancel(object->views->pdata[index]);
    }
    g_queue_unlink(queue_of(object), &object->link);
    g_ptr_array_unref(object->views);
    record_free(object->record);
    g_free(object);
}

static void shrink(struct site *site, guint limit)
{
    while (site->clean_objects.length > limit + site->writings.length) {
        struct object *object = site->clean_objects.tail->data;
        if (views_are_being_written(object)) {
            set_changed(object, false, false);
        } else {
            g_hash_table_remove(object->replica->objects, &object->id);
            object_free(object);
        }
    }
}

void objects_trim(struct site *site)
{
    if (site->dirty_objects.length > DIRTY_MAX) {
        objects_write_back(site);
    }
    shrink(site, CLEAN_MAX);
}

void objects_forget_clean(struct site *site)
{
    objects_write_back(site);
    shrink(site, 0);
}

void objects_unload(struct replica *replica)
{
    GHashTableIter iterator;
    void *object = NULL;
    g_hash_table_iter_init(&iterator, replica->objects);
    while (g_hash_table_iter_next(&iterator, NULL, &object)) {
        g_hash_table_iter_remove(&iterator);
        object_free(object);
    }
}
