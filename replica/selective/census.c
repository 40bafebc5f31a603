/* Who holds the files of a tree. The lock is let go between batches, so a large one delays no call.
 */
#include "replica/describe.h"
#include "replica/selective/pins.h"
#include "replica/selective/report.h"
#include "replica/selective/rules.h"
#include "replica/sync/member.h"
#include "replica/tree/paths.h"

#define ENTRIES_AT_ONCE 500
#define AT_RISK_LISTED_MAX 100

struct census {
    struct pin_place place;
    GPtrArray *rules;    /* which pin just what the place matches */
    GArray *directories; /* yet to be listed */
    uint64_t directory;  /* being listed, */
    uint64_t cookie;     /* from after this */
    json_t *report;
};

static void add_to(json_t *object, const char *name, uint64_t amount)
{
    json_int_t sum = json_integer_value(json_object_get(object, name)) + (json_int_t)amount;
    json_object_set_new(object, name, json_integer(sum));
}

static void count_holders(json_t *sites, const json_t *holders, uint64_t size)
{
    for (size_t index = 0; index < json_array_size(holders); index++) {
        const char *name = json_string_value(json_array_get(holders, index));
        if (json_object_get(sites, name) == NULL) {
            json_object_set_new(sites, name, json_object());
        }
        add_to(json_object_get(sites, name), "files", 1);
        add_to(json_object_get(sites, name), "bytes", size);
    }
}

static void count_file(json_t *report, struct replica *replica, const GPtrArray *members,
                       const struct entry *entry)
{
    const struct content *content = &entry->version->content;
    json_auto_t *holders = report_holders(replica, members, entry, content);
    struct stock_item item;
    bool is_kept = !stock_get(&replica->shelf, content, &item) || item.is_kept;
    bool is_at_risk = json_array_size(holders) < 2 && !(entry->version->flags & NAME_HELD);
    add_to(report, "files", 1);
    add_to(report, "bytes", content->size);
    add_to(report, "stored_files", is_kept);
    add_to(report, "stored_bytes", is_kept ? content->size : 0);
    add_to(report, "missing_files", !is_kept && replica_pins_entry(replica, entry));
    add_to(report, json_array_size(holders) == 1 ? "single_files" : "unheld_files", is_at_risk);
    count_holders(json_object_get(report, "sites"), holders, content->size);
    json_t *at_risk = json_object_get(report, "at_risk");
    if (is_at_risk && json_array_size(at_risk) < AT_RISK_LISTED_MAX) {
        g_autofree char *path = paths_shown(replica, entry->directory, entry->name);
        json_array_append_new(at_risk, json_pack("{so sI sO}", "path", describe_bytes(path), "size",
                                                 (json_int_t)content->size, "holders", holders));
    }
}

static bool is_within(const struct census *census, struct replica *replica,
                      const struct entry *entry)
{
    if (census->place.is_plain) {
        return true;
    }
    struct place place = entry_place(entry);
    g_autofree char *path = paths_of(replica, &place);
    return pin_rules_cover(census->rules, path);
}

static void count_entries(struct census *census, struct replica *replica, const GPtrArray *entries)
{
    g_autoptr(GPtrArray) members = members_read(replica);
    EACH (entry, entry, entries) {
        uint64_t key = entry->object | (entry->space == SPACE_SHADOW ? SHADOW_BIT : 0);
        if (entry->type == RECORD_DIRECTORY) {
            g_array_append_val(census->directories, key);
        } else if (entry->type == RECORD_FILE && entry->space == SPACE_FILE &&
                   is_within(census, replica, entry)) {
            count_file(census->report, replica, members, entry);
        }
        census->cookie = entry->cookie;
    }
}

/* Returns true while more is left. */
static bool count_batch(struct census *census, struct replica *replica)
{
    const char *file = census->place.file;
    g_autoptr(GPtrArray) entries =
        file != NULL
            ? entries_in_slot(&replica->shelf, census->directory, file)
            : entries_after(&replica->shelf, census->directory, census->cookie, ENTRIES_AT_ONCE);
    count_entries(census, replica, entries);
    GArray *directories = census->directories;
    if (entries->len == ENTRIES_AT_ONCE || directories->len == 0 || file != NULL) {
        return entries->len == ENTRIES_AT_ONCE && file == NULL;
    }
    census->directory = g_array_index(directories, uint64_t, directories->len - 1);
    census->cookie = 0;
    g_array_set_size(directories, directories->len - 1);
    return true;
}

static json_t *take_census(struct census *census, struct site *site, GError **error)
{
    census->directory = census->place.directory;
    g_array_append_vals(census->directories, &(uint64_t){census->directory | SHADOW_BIT}, 1);
    pin_rules_add(census->rules, "/", false);
    pin_rules_add(census->rules, census->place.pattern, true);
    census->report = json_pack("{si si si si si si si s[] s{}}", "files", 0, "bytes", 0,
                               "stored_files", 0, "stored_bytes", 0, "missing_files", 0,
                               "single_files", 0, "unheld_files", 0, "at_risk", "sites");
    for (bool more = true; more && census->report != NULL;) {
        site_begin(site, STORE_READ);
        struct replica *replica = site_replica(site, census->place.volume);
        more = replica != NULL && count_batch(census, replica);
        census->report = describe_finish(site, census->report, error);
    }
    return census->report;
}

json_t *admin_holdings(struct site *site, const char *volume, const char *path, GError **error)
{
    g_autoptr(GPtrArray) rules = pin_rules_decode(NULL, 0);
    g_autoptr(GArray) directories = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct census census = {.rules = rules, .directories = directories};
    if (!pin_place_find(&census.place, site, volume, path, error)) {
        return NULL;
    }
    json_t *report = NULL;
    if (pin_place_check(&census.place, volume, error)) {
        report = take_census(&census, site, error);
    }
    pin_place_clear(&census.place);
    return report;
}
