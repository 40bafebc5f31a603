/* A peer's changes on their way in: docs/merge-rules.md, "Merging a pull". */
#include "base/log.h"
#include "replica/mend.h"
#include "replica/model/reconcile.h"
#include "replica/role.h"
#include "replica/selective/holdings.h"
#include "replica/selective/pins.h"
#include "replica/settle.h"
#include "replica/store/content.h"
#include "replica/tree/arrange.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"
#include "replica/vetting.h"

#define IDS_AT_ONCE 1000

struct merge {
    struct replica *replica;
    uint64_t peer_run;
    bool is_full;
    bool mended;
    unsigned members; /* for vetting_takes_member */
    struct vector source_knowledge;
    GHashTable *collected; /* records by id: directories whose tombstones we had collected */
};

/* What a name shows here is kept by its holders, though it may not be stored. */
static bool has_content(void *context, const struct content *content)
{
    const struct replica *replica = context;
    struct stock_item item;
    return content_is_stored_for(replica->site->store, replica->id, content) ||
           (stock_get(&replica->shelf, content, &item) && item.shown > 0);
}

static struct side own_side(struct replica *replica, const struct object *object)
{
    if (object->is_damaged) {
        return (struct side){0};
    }
    return (struct side){object->state == STATE_ABSENT ? NULL : object->record,
                         replica_knowledge(replica), has_content, replica, replica->is_read_only};
}

/* An empty record stands for one that is damaged at the source. */
static bool is_mergeable(const struct object *object, const struct record *incoming)
{
    return incoming->known.count > 0 && !object->is_site_local &&
           (object->record->kind == 0 || object->record->kind == incoming->kind);
}

/* The merge as it would come out now, without giving out a dot. The caller frees it. */
static struct record *preview(struct replica *replica, const struct object *object,
                              struct side theirs)
{
    struct dot last = replica->last;
    return reconcile(&(struct editor){.last = &last}, own_side(replica, object), theirs);
}

bool replica_missed_removals(struct replica *replica, const GArray *writers)
{
    for (guint index = 0; index < writers->len; index++) {
        const struct writer *writer = &g_array_index(writers, struct writer, index);
        if (writer->collected > vector_counter(replica_knowledge(replica), writer->id)) {
            return true;
        }
    }
    return false;
}

bool replica_is_blank(const struct replica *replica)
{
    return replica->totals.objects <= 1;
}

bool replica_has_equal(struct replica *replica, const struct record *incoming)
{
    const struct object *object = objects_get(replica, incoming->id);
    bool is_equal =
        object != NULL && object->state == STATE_LIVE && record_equal(object->record, incoming);
    objects_trim(replica->site);
    return is_equal;
}

/* Any live version of `incoming` may be needed, depending on what is written here meanwhile. */
void replica_wanted_contents(struct replica *replica, const struct record *incoming,
                             GArray *contents)
{
    guint before = contents->len;
    RECORD_EACH (version, incoming, FACT_VERSION) {
        if (record_is_object(incoming) && object_version_is_live(incoming, version) &&
            !content_is_stored_for(replica->site->store, replica->id, &version->content)) {
            g_array_append_vals(contents, &version->content, 1);
        }
    }
    if (contents->len == before) {
        return;
    }
    const struct object *object = objects_load(replica, incoming->id);
    struct record *joined = preview(replica, object, (struct side){.record = incoming});
    if (!is_mergeable(object, incoming) || record_equal(joined, object->record) ||
        (object_is_tombstone(joined) && object->state != STATE_LIVE)) {
        g_array_set_size(contents, before);
    }
    record_free(joined);
    objects_trim(replica->site);
}

bool record_has_lineage(const struct record *record, uint64_t lineage)
{
    for (guint index = 0; record_is_object(record) && index < record->facts->len; index++) {
        const struct fact *fact = record->facts->pdata[index];
        if ((fact->kind == FACT_NAME || fact->kind == FACT_REMOVAL) &&
            object_lineage(record, fact) == lineage) {
            return true;
        }
    }
    return false;
}

/* A file that waits must not be left behind in a directory that the rest of the pull removes. */
bool replica_can_defer(struct replica *replica, const struct record *incoming, uint64_t *lineage)
{
    const struct fact *location = object_location(incoming);
    if (incoming->kind != RECORD_FILE || location == NULL) {
        return false;
    }
    *lineage = object_lineage(incoming, location);
    RECORD_EACH (name, incoming, FACT_NAME) {
        if (object_lineage(incoming, name) != *lineage) {
            return false;
        }
    }
    RECORD_EACH (name, objects_load(replica, incoming->id)->record, FACT_NAME) {
        if (object_name_at(incoming, &name->place) == NULL) {
            return false;
        }
    }
    return true;
}

struct merge *merge_begin(struct replica *replica, uint64_t peer_run, const GArray *all_writers)
{
    settle(replica);
    struct merge *merge = g_new0(struct merge, 1);
    merge->replica = replica;
    merge->peer_run = peer_run;
    merge->collected =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, (GDestroyNotify)record_free);
    merge->is_full = all_writers != NULL;
    for (guint index = 0; merge->is_full && index < all_writers->len; index++) {
        const struct writer *writer = &g_array_index(all_writers, struct writer, index);
        vector_add(&merge->source_knowledge, (struct dot){writer->id, writer->counter});
    }
    agenda_open(replica->agenda)->repairs = true;
    replica->agenda->from_peer = true;
    role_withdraw_repairs(replica);
    return merge;
}

static void protect_writes(struct replica *replica, struct object *object, struct side theirs)
{
    struct record *joined = preview(replica, object, theirs);
    if (!record_equal(joined, object->record)) {
        struct vector known =
            theirs.record != NULL ? vector_copy(&theirs.record->known) : (struct vector){0};
        if (theirs.knowledge != NULL) {
            vector_merge(&known, theirs.knowledge);
        }
        /* Without a name, a file that is held open takes its writes out of the volume. */
        bool loses_last_name = object_is_named(object->record) && !object_is_named(joined);
        RECORD_EACH (version, object->record, FACT_VERSION) {
            if (loses_last_name || record_find(joined, version->dot) == NULL) {
                vector_add(&known, version->dot);
            }
        }
        writings_protect(object, &known);
        vector_clear(&known);
    }
    record_free(joined);
}

/* Such a tombstone has been everywhere. Stored again, it would go round for ever. */
static bool was_collected_here(struct replica *replica, const struct object *object,
                               const struct record *incoming)
{
    return object->state == STATE_ABSENT && object_is_tombstone(incoming) &&
           vector_includes(replica_knowledge(replica), &incoming->known);
}

static void merge_object(struct merge *merge, struct object *object, const struct record *incoming)
{
    struct replica *replica = merge->replica;
    struct side theirs = {.record = incoming,
                          .knowledge = merge->is_full ? &merge->source_knowledge : NULL};
    if (views_are_being_written(object) && !object->is_damaged) {
        protect_writes(replica, object, theirs);
    }
    struct editor editor = replica_editor(replica, 0);
    uint64_t sequence = object->sequence;
    struct record *merged = reconcile(&editor, own_side(replica, object), theirs);
    if (object->is_damaged) {
        merge->mended = true;
        mend_mark(replica, merged);
    }
    tree_put(replica, merged);
    if (object->sequence != sequence) {
        holdings_note_merged(replica, object->record);
    }
    if (incoming != NULL && object->sequence != sequence &&
        record_equal(object->record, incoming)) {
        objects_set_origin(object, merge->peer_run);
    }
}

void merge_record(struct merge *merge, const struct record *incoming)
{
    struct replica *replica = merge->replica;
    struct object *object = objects_load(replica, incoming->id);
    if (!was_collected_here(replica, object, incoming)) {
        bool is_new_member = incoming->kind == RECORD_MEMBER && object->state == STATE_ABSENT;
        if (is_mergeable(object, incoming) &&
            (!is_new_member || vetting_takes_member(replica, &merge->members))) {
            merge_object(merge, object, incoming);
        }
    } else if (object_is_directory(incoming)) {
        struct record *copy = record_copy(incoming);
        g_hash_table_replace(merge->collected, &copy->id, copy);
    }
    objects_trim(replica->site);
}

static void revive_path(struct merge *merge, uint64_t directory)
{
    for (void *record = NULL;
         g_hash_table_steal_extended(merge->collected, &directory, NULL, &record);) {
        const struct fact *location = object_location(record);
        directory = location != NULL ? location->place.parent : 0;
        tree_put(merge->replica, record);
    }
}

/* The tombstones of directories are wanted again where they give an orphan its path. */
static void revive_paths(struct merge *merge)
{
    struct replica *replica = merge->replica;
    if (g_hash_table_size(merge->collected) == 0) {
        return;
    }
    g_autoptr(GPtrArray) shadows = entries_of_shadows(&replica->shelf);
    for (guint index = 0; index < shadows->len; index++) {
        revive_path(merge, ((const struct entry *)shadows->pdata[index])->object);
    }
    for (const GList *link = replica->agenda->to_arrange.head; link != NULL; link = link->next) {
        const struct place *place = &((const struct pending *)link->data)->place;
        if (g_hash_table_contains(merge->collected, &place->parent)) {
            AUTO_SLOT slot = slot_load(replica, place, NULL);
            if (slot.claims[FACE_ORPHANAGE]->len > 0) {
                revive_path(merge, place->parent);
            }
        }
    }
}

struct live_ids {
    GArray *ids;
    uint64_t last;
    bool is_full;
};

static bool add_live_id(void *context, const struct record_row *row)
{
    struct live_ids *live = context;
    if (row->state == STATE_LIVE && row->encoded != NULL && row->id != ROOT_ID) {
        g_array_append_val(live->ids, row->id);
    }
    live->last = row->id;
    live->is_full = live->ids->len == IDS_AT_ONCE;
    return !live->is_full;
}

void merge_unlisted(struct merge *merge, bool (*listed)(void *context, uint64_t id), void *context)
{
    struct replica *replica = merge->replica;
    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct live_ids live = {.ids = ids};
    objects_write_back(replica->site);
    do {
        live.is_full = false;
        g_array_set_size(ids, 0);
        records_each_by_id(&replica->shelf, live.last, add_live_id, &live);
        for (guint index = 0; index < ids->len; index++) {
            uint64_t id = g_array_index(ids, uint64_t, index);
            struct object *object = listed(context, id) ? NULL : objects_get(replica, id);
            if (object != NULL) {
                merge_object(merge, object, NULL);
                objects_trim(replica->site);
            }
        }
    } while (live.is_full);
}

static void raise_knowledge(struct replica *replica, const GArray *writers)
{
    bool raised = false;
    bool was_awaited = false;
    struct vector heard = {0};
    for (guint index = 0; index < writers->len; index++) {
        const struct writer *writer = &g_array_index(writers, struct writer, index);
        raised |= writers_raise(&replica->shelf, writer, replica->totals.sequence + 1);
        was_awaited |= vector_counter(&replica->knowledge, writer->id) <
                       MIN(writer->counter, vector_counter(&replica->awaited, writer->id));
        vector_add(&heard, (struct dot){writer->id, writer->counter});
    }
    vector_merge(&replica->knowledge, &heard);
    vector_clear(&heard);
    if (raised) {
        replica_next_sequence(replica);
    }
    if (was_awaited) {
        replica_edit_totals(replica)->garbage = replica->totals.sequence;
    }
}

void merge_finish(struct merge *merge, const GArray *writers)
{
    struct replica *replica = merge->replica;
    if (merge->mended) {
        /* The names that the damaged record had are known only to the entries. */
        tree_queue_all(replica);
    }
    revive_paths(merge);
    arrange_prune(replica);
    settle(replica);
    if (merge->mended) {
        log_info("damaged records of the volume %s were replaced from a peer", replica->name);
    }
    if (replica->has_damage && (merge->mended || merge->is_full)) {
        replica_digest(replica);
    }
    if (writers != NULL) {
        replicas_write_back(replica->site);
        raise_knowledge(replica, writers);
        holdings_note_complete(replica);
    }
    replica_count_gaps(replica);
    vector_clear(&merge->source_knowledge);
    g_hash_table_unref(merge->collected);
    g_free(merge);
}
