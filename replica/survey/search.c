#include "replica/survey/search.h"

#include "replica/conflict/report.h"
#include "replica/conflict/resolve.h"
#include "replica/conflict/revision.h"
#include "replica/describe.h"
#include "replica/tree/writing.h"

#define REPORTS_AT_ONCE 32

struct match {
    uint64_t volume;
    uint64_t id;
};

static const char *state_of(const struct log_line *line)
{
    return line_is_open(line) ? "open" : "resolved";
}

static bool fits(const char *wanted, const char *value)
{
    return wanted == NULL || strcmp(wanted, value) == 0;
}

static bool passes(const struct log_filter *filter, const struct log_line *line)
{
    return fits(filter->state, state_of(line)) && fits(filter->kind, line->kind) &&
           fits(filter->volume, line->volume->name) &&
           (filter->automatic == NULL || *filter->automatic == line_is_automatic(line)) &&
           (filter->site == NULL || g_strv_contains(line->sites, filter->site));
}

static bool mentions(const struct log_line *line, const char *folded)
{
    return strstr(line->path, folded) != NULL ||
           (line->present_path != NULL && line_is_open(line) &&
            strstr(line->present_path, folded) != NULL);
}

/* An array of struct match, oldest first. */
static GArray *find_matches(struct log_index *index, const struct log_filter *filter)
{
    GArray *matches = g_array_new(FALSE, FALSE, sizeof(struct match));
    g_autofree char *folded = log_index_fold(filter->text != NULL ? filter->text : "");
    guint64 id = 0;
    g_ascii_string_to_unsigned(folded, 16, 1, ID_LIMIT, &id, NULL);
    const GPtrArray *lines = log_index_open(index, *folded != '\0');
    for (guint at = 0; at < lines->len; at++) {
        const struct log_line *line = lines->pdata[at];
        if (passes(filter, line) && (*folded == '\0' || line->id == id || mentions(line, folded))) {
            struct match match = {line->volume->id, line->id};
            g_array_append_val(matches, match);
        }
    }
    log_index_close(index);
    return matches;
}

static bool is_kind(const char *name)
{
    enum conflict_kind kind = CONFLICT_UPDATE;
    while (kind < CONFLICT_KINDS && strcmp(report_kind_name(kind), name) != 0) {
        kind++;
    }
    return kind < CONFLICT_KINDS;
}

static bool check_filter(struct site *site, const struct log_filter *filter, GError **error)
{
    if (!fits(filter->state, "open") && !fits(filter->state, "resolved")) {
        return error_set(error, EINVAL, "unknown state '%s'; send open or resolved", filter->state);
    }
    if (filter->kind != NULL && !is_kind(filter->kind)) {
        return error_set(error, EINVAL,
                         "unknown kind '%s'; send update, name, remove, move or cycle",
                         filter->kind);
    }
    site_begin(site, STORE_READ);
    bool exists = filter->volume == NULL || site_find_volume(site, filter->volume, error) != NULL;
    site_leave(site, NULL);
    return exists;
}

/* NULL if the entry has been lost to damage. */
static json_t *describe_entry(struct replica *replica, uint64_t id, bool with_revision)
{
    const struct record *entry = objects_load(replica, id)->record;
    json_t *report = report_is_entry(entry) ? report_conflict(replica, entry) : NULL;
    if (report != NULL && with_revision) {
        g_autofree char *revision = revision_of(replica, id);
        json_object_set_new(report, "revision", json_string(revision));
    }
    return report;
}

/* Leaves out those that have changed their state since they matched. */
static json_t *describe_matches(struct site *site, const GArray *matches, const char *state,
                                bool with_revision, GError **error)
{
    json_t *reports = json_array();
    for (guint at = 0; reports != NULL && at < matches->len; log_index_give_way()) {
        site_begin(site, STORE_READ);
        for (guint end = MIN(at + REPORTS_AT_ONCE, matches->len); at < end; at++) {
            struct match match = g_array_index(matches, struct match, at);
            struct replica *replica = site_replica(site, match.volume);
            json_auto_t *report =
                replica != NULL ? describe_entry(replica, match.id, with_revision) : NULL;
            if (report != NULL &&
                fits(state, json_string_value(json_object_get(report, "state")))) {
                json_array_append(reports, report);
            }
        }
        reports = describe_finish(site, reports, error);
    }
    return reports;
}

json_t *search_page(struct log_index *index, const struct log_filter *filter, uint64_t offset,
                    unsigned limit, GError **error)
{
    struct site *site = log_index_site(index);
    if (!check_filter(site, filter, error)) {
        return NULL;
    }
    g_autoptr(GArray) matches = find_matches(index, filter);
    g_autoptr(GArray) page = g_array_new(FALSE, FALSE, sizeof(struct match));
    for (uint64_t at = offset; at < matches->len && page->len < limit; at++) {
        g_array_append_val(page, g_array_index(matches, struct match, matches->len - 1 - at));
    }
    json_t *reports = describe_matches(site, page, filter->state, true, error);
    return reports != NULL
               ? json_pack("{sI so}", "total", (json_int_t)matches->len, "conflicts", reports)
               : NULL;
}

json_t *search_all(struct log_index *index, const struct log_filter *filter, GError **error)
{
    struct site *site = log_index_site(index);
    if (!check_filter(site, filter, error)) {
        return NULL;
    }
    g_autoptr(GArray) matches = find_matches(index, filter);
    return describe_matches(site, matches, filter->state, false, error);
}

json_t *search_one(struct site *site, const char *id_text, GError **error)
{
    uint64_t id = 0;
    site_enter(site);
    struct replica *replica = resolve_find(site, id_text, &id, error);
    json_t *report = NULL;
    if (replica != NULL) {
        writings_seal_promised(replica);
        report = describe_entry(replica, id, true);
    }
    return describe_finish(site, report, error);
}

static void count(json_t *object, const char *key)
{
    json_t *number = json_object_get(object, key);
    if (number != NULL) {
        json_integer_set(number, json_integer_value(number) + 1);
    } else {
        json_object_set_new(object, key, json_integer(1));
    }
}

void search_add_counts(struct log_index *index, json_t *volumes)
{
    json_auto_t *by_name = json_object();
    size_t position = 0;
    json_t *volume = NULL;
    json_array_foreach (volumes, position, volume) {
        json_t *counts = json_object_get(volume, "counts");
        json_t *kinds = json_object();
        for (enum conflict_kind kind = CONFLICT_UPDATE; kind < CONFLICT_KINDS; kind++) {
            json_object_set_new(kinds, report_kind_name(kind), json_object());
        }
        json_object_update_new(counts, json_pack("{si so}", "automatic", 0, "conflicts", kinds));
        json_object_set(by_name, json_string_value(json_object_get(volume, "name")), counts);
    }
    const GPtrArray *lines = log_index_open(index, false);
    for (guint at = 0; at < lines->len; at++) {
        const struct log_line *line = lines->pdata[at];
        json_t *counts = json_object_get(by_name, line->volume->name);
        count(json_object_get(json_object_get(counts, "conflicts"), line->kind),
              line_is_open(line) ? "open" : line->outcome);
        if (line_is_automatic(line)) {
            count(counts, "automatic");
        }
    }
    log_index_close(index);
}

uint64_t search_count_open(struct log_index *index)
{
    uint64_t open = 0;
    const GPtrArray *lines = log_index_open(index, false);
    for (guint at = 0; at < lines->len; at++) {
        open += line_is_open(lines->pdata[at]);
    }
    log_index_close(index);
    return open;
}
