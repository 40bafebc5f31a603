#include "replica/conflict/counts.h"

#include "replica/tree/change.h"

struct counts {
    uint64_t updates;
    uint64_t name_creations;
};

/* A restored data directory leaves two facts, which count the same work. */
static struct counts read_counts(const struct record *record)
{
    struct counts counts = {0};
    RECORD_EACH (fact, record, FACT_COUNTS) {
        counts.updates = MAX(counts.updates, fact->value);
        counts.name_creations = MAX(counts.name_creations, fact->lineage);
    }
    return counts;
}

void counts_publish(struct replica *replica)
{
    if (replica->totals.updates == 0 && replica->totals.name_creations == 0) {
        return;
    }
    struct replica_totals *totals = replica_edit_totals(replica);
    struct editor editor = replica_editor(replica, 0);
    struct record *record =
        tree_edit(replica, record_derive_id(replica->site->id, 0, "counts"), RECORD_COUNTS);
    struct counts counts = read_counts(record);
    record_drop_kind(record, FACT_COUNTS);
    edit_add(&editor, record,
             &(struct fact){.kind = FACT_COUNTS,
                            .value = counts.updates + totals->updates,
                            .lineage = counts.name_creations + totals->name_creations});
    totals->updates = 0;
    totals->name_creations = 0;
    tree_put(replica, record);
}

static struct counts sum_counts(struct replica *replica)
{
    struct counts sum = {replica->totals.updates, replica->totals.name_creations};
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_COUNTS);
    for (guint index = 0; index < records->len; index++) {
        struct counts counts = read_counts(records->pdata[index]);
        sum.updates += counts.updates;
        sum.name_creations += counts.name_creations;
    }
    return sum;
}

uint64_t counts_updates(struct replica *replica)
{
    return sum_counts(replica).updates;
}

json_t *counts_report(struct replica *replica)
{
    struct counts sum = sum_counts(replica);
    return json_pack("{sI sI}", "updates", (json_int_t)sum.updates, "name_creations",
                     (json_int_t)sum.name_creations);
}
