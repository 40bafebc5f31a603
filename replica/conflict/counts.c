#include "replica/conflict/counts.h"

#include "replica/conflict/report.h"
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

static json_t *count_conflicts(struct replica *replica)
{
    json_t *kinds = json_object();
    for (enum conflict_kind kind = CONFLICT_UPDATE; kind < CONFLICT_KINDS; kind++) {
        json_object_set_new(kinds, report_kind_name(kind), json_object());
    }
    g_autoptr(GPtrArray) entries = report_entries(replica);
    for (guint index = 0; index < entries->len; index++) {
        const struct record *entry = entries->pdata[index];
        json_t *outcomes =
            json_object_get(kinds, report_kind_name(record_latest(entry, FACT_DETECTED)->flags));
        const char *outcome = report_is_open(replica, entry) ? "open" : report_outcome_name(entry);
        json_int_t count = json_integer_value(json_object_get(outcomes, outcome));
        json_object_set_new(outcomes, outcome, json_integer(count + 1));
    }
    return kinds;
}

json_t *counts_report(struct replica *replica)
{
    struct counts sum = {replica->totals.updates, replica->totals.name_creations};
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_COUNTS);
    for (guint index = 0; index < records->len; index++) {
        struct counts counts = read_counts(records->pdata[index]);
        sum.updates += counts.updates;
        sum.name_creations += counts.name_creations;
    }
    return json_pack("{sI sI so}", "updates", (json_int_t)sum.updates, "name_creations",
                     (json_int_t)sum.name_creations, "conflicts", count_conflicts(replica));
}
