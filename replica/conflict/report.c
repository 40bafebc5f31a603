#include "replica/conflict/report.h"

#include "replica/admin.h"
#include "replica/conflict/docket.h"
#include "replica/conflict/log.h"
#include "replica/conflict/sides.h"
#include "replica/describe.h"
#include "replica/store/conflicts.h"
#include "replica/store/history.h"
#include "replica/tree/paths.h"

static const char *const kind_names[CONFLICT_KINDS] = {
    [CONFLICT_UPDATE] = "update", [CONFLICT_NAME] = "name",   [CONFLICT_REMOVE] = "remove",
    [CONFLICT_MOVE] = "move",     [CONFLICT_CYCLE] = "cycle",
};

static const char *const outcome_names[OUTCOMES] = {
    [OUTCOME_SUPERSEDED] = "superseded", [OUTCOME_KEPT] = "kept",
    [OUTCOME_KEPT_BOTH] = "kept-both",   [OUTCOME_REPLACED] = "replaced",
    [OUTCOME_RESTORED] = "restored",     [OUTCOME_DISCARDED] = "discarded",
};

const char *report_kind_name(enum conflict_kind kind)
{
    return kind_names[kind];
}

const char *report_outcome_name(const struct record *entry)
{
    const struct fact *ended = record_latest(entry, FACT_ENDED);
    return outcome_names[ended != NULL && ended->flags < OUTCOMES ? ended->flags
                                                                  : OUTCOME_SUPERSEDED];
}

int64_t report_detection_time(const struct record *entry)
{
    int64_t time = INT64_MAX;
    RECORD_EACH (detected, entry, FACT_DETECTED) {
        time = MIN(time, detected->author.time);
    }
    return time;
}

static int compare_entries(const void *left_pointer, const void *right_pointer)
{
    const struct record *left = *(const struct record *const *)left_pointer;
    const struct record *right = *(const struct record *const *)right_pointer;
    if (report_detection_time(left) != report_detection_time(right)) {
        return report_detection_time(left) < report_detection_time(right) ? -1 : 1;
    }
    return (left->id > right->id) - (left->id < right->id);
}

bool report_is_entry(const struct record *record)
{
    const struct fact *detected = record_latest(record, FACT_DETECTED);
    return detected != NULL && detected->flags != CONFLICT_NONE && detected->flags < CONFLICT_KINDS;
}

static GPtrArray *put_in_order(GPtrArray *entries)
{
    for (guint index = entries->len; index-- > 0;) {
        if (!report_is_entry(entries->pdata[index])) {
            g_ptr_array_remove_index_fast(entries, index);
        }
    }
    g_ptr_array_sort(entries, compare_entries);
    return entries;
}

static GPtrArray *all_entries(struct replica *replica)
{
    return put_in_order(replica_read_records(replica, RECORD_CONFLICT));
}

static GPtrArray *open_entries(struct replica *replica)
{
    GPtrArray *entries = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    g_autoptr(GArray) open = conflicts_all(&replica->shelf);
    uint64_t last = 0;
    for (guint index = 0; index < open->len; index++) {
        uint64_t id = g_array_index(open, struct open_conflict, index).id;
        if (id != last) {
            g_ptr_array_add(entries, record_copy(objects_load(replica, id)->record));
        }
        last = id;
    }
    return put_in_order(entries);
}

static json_t *describe_side(struct replica *replica, const struct author *author,
                             const struct content *content, const char *path)
{
    json_t *side = describe_author(replica, author);
    json_object_update_new(side, content != NULL ? describe_content(content)
                                                 : json_pack("{sn sn}", "size", "hash"));
    json_object_set_new(side, "path", describe_bytes(path));
    return side;
}

/* Where a client of this site finds each side now. */
static json_t *present_sides(struct replica *replica, const GArray *slots)
{
    json_t *sides = json_array();
    g_autoptr(GArray) parties = parties_of_all(replica, slots);
    for (guint index = 0; index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        g_autofree char *path = parties_shown_path(replica, party);
        json_t *side = describe_side(replica, &party->author,
                                     party->has_content ? &party->content : NULL, path);
        struct conflict_key key = g_array_index(slots, struct open_conflict, 0).key;
        json_object_update_new(side, sides_describe(replica, key, parties, index));
        json_array_append_new(sides, side);
    }
    return sides;
}

static json_t *logged_sides(struct replica *replica, const struct record *entry)
{
    json_t *sides = json_array();
    RECORD_EACH (party, entry, FACT_PARTY) {
        bool is_last = true;
        RECORD_EACH (other, entry, FACT_PARTY) {
            is_last &= other->author.site != party->author.site ||
                       dot_compare(other->dot, party->dot) <= 0;
        }
        if (is_last) {
            json_array_append_new(sides, describe_side(replica, &party->author,
                                                       party->flags ? &party->content : NULL,
                                                       party->place.name));
        }
    }
    return sides;
}

json_t *report_sites(struct replica *replica, const struct record *entry)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    RECORD_EACH (party, entry, FACT_PARTY) {
        char *name = replica_site_name(replica, party->author.site);
        guint at = 0;
        while (at < names->len && strcmp(names->pdata[at], name) < 0) {
            at++;
        }
        g_ptr_array_insert(names, (gint)at, name);
    }
    json_t *sites = json_array();
    for (guint index = 0; index < names->len; index++) {
        if (index == 0 || strcmp(names->pdata[index - 1], names->pdata[index]) != 0) {
            json_array_append_new(sites, json_string(names->pdata[index]));
        }
    }
    return sites;
}

static json_t *ancestor_of(struct replica *replica, const struct record *entry, uint64_t row)
{
    struct past *past = row != 0 ? history_get(&replica->shelf, row) : NULL;
    const struct fact *ancestor =
        past != NULL ? past->version : record_latest(entry, FACT_ANCESTOR);
    json_t *description = ancestor != NULL ? describe_content(&ancestor->content) : json_null();
    past_free(past);
    return description;
}

static void add_ending(json_t *report, struct replica *replica, const struct record *entry)
{
    const struct fact *ended = record_latest(entry, FACT_ENDED);
    json_object_set_new(report, "outcome", json_string(report_outcome_name(entry)));
    json_object_set_new(report, "resolved_by",
                        ended != NULL ? describe_author(replica, &ended->author) : json_null());
    if (ended != NULL && ended->place.name != NULL) {
        json_object_set_new(json_object_get(report, "resolved_by"), "resolver",
                            describe_bytes(ended->place.name));
    }
    if (ended != NULL && ended->value != 0) {
        json_object_set_new(report, "kept", describe_site(replica, ended->value));
    }
}

/* The rest of an attempt is for the resolvers alone. */
static json_t *attempts_of(struct replica *replica, uint64_t id)
{
    json_t *attempts = docket_attempts(replica, id);
    for (size_t index = 0; index < json_array_size(attempts); index++) {
        json_object_del(json_array_get(attempts, index), ATTEMPT_MEMO);
    }
    return attempts;
}

GArray *report_slots(struct replica *replica, uint64_t id, const char *first)
{
    GArray *rows = conflicts_with_id(&replica->shelf, id);
    for (guint index = 1; index < rows->len; index++) {
        struct open_conflict row = g_array_index(rows, struct open_conflict, index);
        g_autofree char *path = paths_of(replica, &row.place);
        if (g_strcmp0(path, first) == 0) {
            g_array_index(rows, struct open_conflict, index) =
                g_array_index(rows, struct open_conflict, 0);
            g_array_index(rows, struct open_conflict, 0) = row;
        }
    }
    return rows;
}

json_t *report_conflict(struct replica *replica, const struct record *entry)
{
    const struct fact *detected = record_latest(entry, FACT_DETECTED);
    g_autoptr(GArray) rows = report_slots(replica, entry->id, detected->place.name);
    const struct open_conflict *open =
        rows->len > 0 ? &g_array_index(rows, struct open_conflict, 0) : NULL;
    g_autofree char *path =
        open != NULL ? paths_of(replica, &open->place) : g_strdup(detected->place.name);
    json_t *report = json_pack(
        "{so ss ss so ss so so so so}", "id", describe_id(entry->id), "volume", replica->name,
        "kind", kind_names[detected->flags], "path", describe_bytes(path), "state",
        open != NULL ? "open" : "resolved", "sites", report_sites(replica, entry), "detected",
        describe_time(report_detection_time(entry)), "versions",
        open != NULL ? present_sides(replica, rows) : logged_sides(replica, entry), "ancestor",
        ancestor_of(replica, entry, open != NULL ? open->ancestor : 0));
    json_object_set_new(report, "resolvers", attempts_of(replica, entry->id));
    if (open == NULL) {
        add_ending(report, replica, entry);
    } else {
        json_object_update_new(report, json_pack("{sb sb}", "waiting",
                                                 docket_awaits_person(replica, entry->id), "undone",
                                                 log_is_reserved(entry)));
    }
    return report;
}

static void add_conflicts(json_t *report, struct replica *replica, bool with_resolved)
{
    g_autoptr(GPtrArray) entries = with_resolved ? all_entries(replica) : open_entries(replica);
    for (guint index = 0; index < entries->len; index++) {
        json_array_append_new(report, report_conflict(replica, entries->pdata[index]));
        objects_trim(replica->site);
    }
}

json_t *admin_conflicts(struct site *site, const char *volume, bool with_resolved, GError **error)
{
    site_begin(site, STORE_READ);
    const struct replica *only = volume != NULL ? site_find_volume(site, volume, error) : NULL;
    json_t *report = volume == NULL || only != NULL ? json_array() : NULL;
    for (guint index = 0; report != NULL && index < site->replicas->len; index++) {
        if (only == NULL || only == site->replicas->pdata[index]) {
            add_conflicts(report, site->replicas->pdata[index], with_resolved);
        }
    }
    return describe_finish(site, report, error);
}
