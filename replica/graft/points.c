#include "replica/graft/points.h"

#include "replica/store/entries.h"
#include "replica/tree/objects.h"

#include <inttypes.h>

uint64_t graft_locations_id(uint64_t target)
{
    return record_derive_id(target, RECORD_LOCATIONS, "locations");
}

uint64_t graft_opening_id(uint64_t parent)
{
    return record_derive_id(parent, RECORD_OPENING, "opening");
}

uint64_t graft_target(struct replica *replica, uint64_t point)
{
    return objects_load(replica, point)->ownership.device;
}

/* Entries by their target. Of two for one volume the first counts, so the tree comes first. */
static GHashTable *points_of(struct replica *parent)
{
    if (parent->graft_points != NULL) {
        return parent->graft_points;
    }
    parent->graft_points =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, (GDestroyNotify)entry_free);
    g_autoptr(GPtrArray) entries = entries_of_graft_points(&parent->shelf);
    while (entries->len > 0) {
        struct entry *entry = g_ptr_array_steal_index(entries, entries->len - 1);
        uint64_t target = graft_target(parent, entry->object);
        g_hash_table_insert(parent->graft_points, g_memdup2(&target, sizeof target), entry);
    }
    return parent->graft_points;
}

const struct entry *graft_find(struct replica *parent, uint64_t target)
{
    return g_hash_table_lookup(points_of(parent), &target);
}

GArray *graft_targets(struct replica *parent)
{
    GArray *targets = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    GHashTableIter iterator;
    g_hash_table_iter_init(&iterator, points_of(parent));
    for (void *target = NULL; g_hash_table_iter_next(&iterator, &target, NULL);) {
        g_array_append_vals(targets, target, 1);
    }
    return targets;
}

static void note_graft(struct replica *replica, uint64_t record)
{
    replica->has_graft_news = true;
    if (replica->changed_grafts != NULL) {
        g_array_append_val(replica->changed_grafts, record);
    }
}

static void note_all(struct replica *replica)
{
    replica->has_graft_news = true;
    g_clear_pointer(&replica->changed_grafts, g_array_unref);
}

void graft_note_entry(struct replica *parent)
{
    g_clear_pointer(&parent->graft_points, g_hash_table_unref);
    note_all(parent);
}

void graft_note_new_entry(struct replica *parent, const struct entry *entry)
{
    uint64_t target = graft_target(parent, entry->object);
    if (parent->graft_points == NULL || g_hash_table_contains(parent->graft_points, &target)) {
        graft_note_entry(parent);
        return;
    }
    struct entry *stored = entries_get(&parent->shelf, entry->directory, entry->name);
    if (stored != NULL) {
        g_hash_table_insert(parent->graft_points, g_memdup2(&target, sizeof target), stored);
    }
    note_graft(parent, graft_locations_id(target));
}

void graft_note_record(struct replica *replica, const struct record *record)
{
    if (record->kind == RECORD_LOCATIONS || record->kind == RECORD_OPENING) {
        note_graft(replica, record->id);
    } else if (record->kind == RECORD_MEMBER) {
        note_all(replica);
    }
}

bool graft_is_open(struct replica *replica, uint64_t parent)
{
    const struct record *opening = objects_load(replica, graft_opening_id(parent))->record;
    return record_latest(opening, FACT_GRAFT) != NULL;
}

char *graft_target_name(struct replica *parent, uint64_t target)
{
    const struct fact *graft =
        record_latest(objects_load(parent, graft_locations_id(target))->record, FACT_GRAFT);
    bool is_named =
        graft != NULL && graft->place.name != NULL && site_name_is_valid(graft->place.name);
    return is_named ? g_strdup(graft->place.name) : g_strdup_printf("%016" PRIx64, target);
}

bool graft_take_news(struct replica *replica)
{
    bool has_news = replica->has_graft_news;
    replica->has_graft_news = false;
    return has_news;
}

GPtrArray *graft_take_changed(struct replica *replica)
{
    g_autoptr(GArray) ids = replica->changed_grafts;
    replica->changed_grafts = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    if (ids == NULL) {
        GPtrArray *all = replica_read_records(replica, RECORD_LOCATIONS);
        g_ptr_array_extend_and_steal(all, replica_read_records(replica, RECORD_OPENING));
        return all;
    }
    GPtrArray *records = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    for (guint index = 0; index < ids->len; index++) {
        struct record *record = replica_read_record(replica, g_array_index(ids, uint64_t, index));
        if (record != NULL) {
            g_ptr_array_add(records, record);
        }
    }
    return records;
}
