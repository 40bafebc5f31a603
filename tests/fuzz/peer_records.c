#include "tests/fuzz/peer_records.h"

#include "replica/vetting.h"

#define NEW_IDS (UINT64_C(1) << 33)

static struct record *keep(struct record *record)
{
    return scratch_keep(record, (GDestroyNotify)record_free);
}

static struct record *decode(GBytes *bytes)
{
    return keep(record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes)));
}

GPtrArray *records_encoded_at(const struct end *end)
{
    GPtrArray *encoded = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    site_enter(end->site);
    replica_list_changes(site_replica(end->site, end->bench->volume), 0, 0, SIZE_MAX, encoded,
                         &(bool){0});
    assert_int_equal(site_leave(end->site, NULL), 0);
    return scratch_keep(encoded, (GDestroyNotify)g_ptr_array_unref);
}

GPtrArray *records_at(const struct end *end)
{
    GPtrArray *records = scratch_keep(g_ptr_array_new(), (GDestroyNotify)g_ptr_array_unref);
    const GPtrArray *encoded = records_encoded_at(end);
    for (guint index = 0; index < encoded->len; index++) {
        struct record *record = decode(encoded->pdata[index]);
        assert_non_null(record);
        const char *fault = vetting_record_fault(record, (struct dot){0});
        if (fault != NULL) {
            test_fail("the site lists %s", fault);
        }
        g_ptr_array_add(records, record);
    }
    return records;
}

static const struct record *pick(const GPtrArray *records, unsigned index)
{
    return records->pdata[index % records->len];
}

static struct fact pick_fact(const GPtrArray *records, unsigned index)
{
    EACH (record, record, records) {
        if (index < record->facts->len) {
            return *(const struct fact *)record->facts->pdata[index];
        }
        index -= record->facts->len;
    }
    return (struct fact){.kind = FACT_MODE};
}

/* An id, a small number, or one near a power of two. */
static uint64_t pick_number(const GPtrArray *records, unsigned index)
{
    if (index < 128) {
        return index < 96 ? pick(records, index)->id : index - 96;
    }
    return (UINT64_C(2) << index % 64) - index / 64 % 2;
}

static void change_fact(struct fact *fact, const struct record *record, const GPtrArray *records,
                        const struct forgery *forgery)
{
    static char *const names[] = {"f",       "d",     "g", "e", "o", "f.conflict-b",
                                  ".banyan", ".nfs1", NULL};
    unsigned fields = forgery->fields;
    fact->kind = fields & 1 ? forgery->kind % 34 : fact->kind;
    fact->flags = fields & 2 ? forgery->flags : fact->flags;
    fact->place.parent = fields & 4 ? pick(records, forgery->parent)->id : fact->place.parent;
    fact->place.name = fields & 8 ? names[forgery->name % G_N_ELEMENTS(names)] : fact->place.name;
    fact->value = fields & 16 ? pick_number(records, forgery->value) : fact->value;
    fact->lineage = fields & 32 ? pick_number(records, forgery->lineage) : fact->lineage;
    fact->content.size = fields & 64 ? pick_number(records, forgery->size) : fact->content.size;
    if (fields & 128) {
        fact->seen = forgery->vectors & 1 ? record->known : (struct vector){0};
        fact->vector = forgery->vectors & 2 ? record->known : (struct vector){0};
        fact->origin =
            forgery->vectors & 4 ? pick_fact(records, forgery->name).place : fact->origin;
    }
}

void records_forge(struct rogue *rogue, GPtrArray *records, const struct forgery *forgery)
{
    struct record *record = keep(record_copy(pick(records, forgery->record)));
    struct fact fact = pick_fact(records, forgery->model);
    change_fact(&fact, pick(records, forgery->record), records, forgery);
    record_drop_kind(record, forgery->drop);
    rogue_add_fact(rogue, record, fact);
    if (forgery->record_kind != 0) {
        record->id = NEW_IDS + records->len;
        record->kind = forgery->record_kind % 34;
        g_ptr_array_add(records, record);
    } else {
        records->pdata[forgery->record % records->len] = record;
    }
    rogue_list(rogue, record_copy(record));
}

void records_check_laws(GBytes *bytes, const GPtrArray *others)
{
    const struct record *record = decode(bytes);
    if (record == NULL) {
        return;
    }
    g_autoptr(GBytes) encoded = record_encode(record);
    const struct record *again = decode(encoded);
    assert_true(again != NULL && record_equal(record, again));
    EACH (record, other, others) {
        if (other->id == record->id) {
            const struct record *joined = keep(record_join(record, other));
            assert_true(record_equal(joined, keep(record_join(other, record))));
            assert_true(record_equal(joined, keep(record_join(joined, record))));
        }
    }
}
