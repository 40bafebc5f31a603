/* Deleting the tombstones that every member is known to have. */
#include "replica/settle.h"
#include "replica/tree/arrange.h"

#define BATCH 2000

bool replica_has_garbage(struct replica *replica)
{
    return replica->totals.garbage > replica->totals.stable;
}

struct batch {
    GArray *ids;
    uint64_t through;
    uint64_t reached;
};

static bool add_tombstone(void *context, const struct record_row *row)
{
    struct batch *batch = context;
    if (row->sequence > batch->through) {
        return false;
    }
    g_array_append_val(batch->ids, row->id);
    batch->reached = row->sequence;
    return batch->ids->len < BATCH;
}

/*
 * Once a tombstone is gone, only knowledge keeps the object from returning, and a partial pull
 * brings records without it. A removed directory also stays while the orphanage shows it.
 */
static bool is_needed(struct replica *replica, const struct object *tombstone)
{
    if (!vector_includes(replica_knowledge(replica), &tombstone->record->known)) {
        vector_merge(&replica->awaited, &tombstone->record->known);
        return true;
    }
    return object_is_directory(tombstone->record) &&
           entries_exist(&replica->shelf, tombstone->id | SHADOW_BIT);
}

static void delete_tombstones(struct replica *replica, const GArray *ids)
{
    for (guint index = 0; index < ids->len; index++) {
        struct object *object = objects_load(replica, g_array_index(ids, uint64_t, index));
        if (object->state == STATE_TOMBSTONE && !is_needed(replica, object)) {
            objects_delete(object);
        }
    }
}

bool replica_collect(struct replica *replica, uint64_t through, struct dot mark)
{
    struct site *site = replica->site;
    arrange_prune(replica);
    settle(replica);
    replicas_write_back(site);

    g_autoptr(GArray) ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct batch batch = {.ids = ids, .through = through};
    records_each_in_state(&replica->shelf, STATE_TOMBSTONE, replica->collected_through,
                          add_tombstone, &batch);
    struct writer collector = {mark.writer, site->id, mark.counter, mark.counter};
    delete_tombstones(replica, ids);
    if (ids->len > 0 && writers_raise(&replica->shelf, &collector, replica->totals.sequence + 1)) {
        replica_next_sequence(replica);
    }
    bool more = ids->len == BATCH;
    replica->collected_through = more ? batch.reached : 0;
    if (!more && through > replica->totals.stable) {
        replica_edit_totals(replica)->stable = through;
        site_schedule(site, CHORE_HISTORY, 0);
    }
    return more;
}
