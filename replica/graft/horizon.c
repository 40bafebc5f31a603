#include "replica/graft/horizon.h"

#include "replica/state.h"
#include "replica/store/records.h"
#include "replica/tree/objects.h"

#include <inttypes.h>

static char *key_of(const struct replica *replica)
{
    return g_strdup_printf("horizon.%" PRIx64, replica->id);
}

/* It is stored as the `known` of a record without facts. */
void horizon_load(struct replica *replica)
{
    g_autofree char *key = key_of(replica);
    g_autoptr(GBytes) stored = store_get(replica->site->store, key);
    struct record *record =
        stored != NULL ? record_decode(g_bytes_get_data(stored, NULL), g_bytes_get_size(stored))
                       : NULL;
    if (record != NULL) {
        vector_merge(&replica->horizon, &record->known);
        record_free(record);
    }
}

static bool add_known(void *vector, const struct record_row *row)
{
    struct record *record =
        row->encoded != NULL ? record_decode(row->encoded, row->encoded_length) : NULL;
    if (record != NULL && record_is_object(record)) {
        vector_merge(vector, &record->known);
    }
    record_free(record);
    return true;
}

/* Only dots that are both in an object and known: others may never reach any member's knowledge. */
void horizon_keep(struct replica *replica)
{
    struct vector held = {0};
    objects_write_back(replica->site);
    records_each_by_id(&replica->shelf, 0, add_known, &held);
    struct record *record = record_new(replica->id, RECORD_PROGRESS);
    vector_merge(&record->known, &replica->horizon);
    for (uint32_t index = 0; index < held.count; index++) {
        struct dot dot = held.dots[index];
        dot.counter = MIN(dot.counter, vector_counter(replica_knowledge(replica), dot.writer));
        if (dot.counter > 0) {
            vector_add(&record->known, dot);
        }
    }
    g_autofree char *key = key_of(replica);
    g_autoptr(GBytes) encoded = record_encode(record);
    store_set(replica->site->store, key, g_bytes_get_data(encoded, NULL),
              g_bytes_get_size(encoded));
    record_free(record);
    vector_clear(&held);
}

void horizon_forget(struct replica *replica)
{
    g_autofree char *key = key_of(replica);
    if (replica->horizon.count > 0) {
        store_set(replica->site->store, key, "", 0);
    }
}

bool horizon_is_reached(struct replica *replica)
{
    return replica->via == 0 || vector_includes(replica_knowledge(replica), &replica->horizon);
}
