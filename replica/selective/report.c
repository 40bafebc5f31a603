#include "replica/selective/report.h"

#include "base/text.h"
#include "replica/describe.h"
#include "replica/selective/demand.h"
#include "replica/selective/holdings.h"
#include "replica/selective/pins.h"
#include "replica/selective/rules.h"
#include "replica/store/content.h"
#include "replica/sync/member.h"

static void follow_name(struct pin_place *place, struct volume_call *call, struct handle *directory,
                        const char *name, GString *pattern)
{
    struct found found;
    struct attributes attributes;
    if (place->code == 0) {
        place->code = volume_lookup(call, *directory, name, &found, &attributes);
    }
    /* The rules are the grafted volume's, so it must be here. */
    if (place->code == 0 && volume_is_graft(found.handle)) {
        place->code = volume_lookup(call, found.handle, ".", &(struct found){0}, &attributes);
    }
    if (place->code == 0 && found.handle.space != SPACE_FILE) {
        place->code = EINVAL;
    }
    if (place->code != 0) {
        place->is_plain &= !pin_name_has_wildcards(name);
        g_string_append_printf(pattern, "/%s", name);
        return;
    }
    g_autofree char *quoted = pin_name_quote(name);
    g_string_append_printf(pattern, "/%s", quoted);
    if (found.handle.volume != directory->volume) {
        g_string_truncate(pattern, 0);
    }
    *directory = found.handle;
    place->volume = found.handle.volume;
    if (found.attributes.type == FILE_DIRECTORY) {
        place->directory = found.handle.id;
    } else {
        place->file = g_strdup(name);
    }
}

bool pin_place_find(struct pin_place *place, struct site *site, const char *volume,
                    const char *path, GError **error)
{
    site_begin(site, STORE_READ);
    const struct replica *replica = site_find_volume(site, volume, error);
    *place = (struct pin_place){
        .volume = replica != NULL ? replica->id : 0, .directory = ROOT_ID, .is_plain = true};
    site_leave(site, NULL);
    if (place->volume == 0) {
        return false;
    }
    struct volume_call call = {.site = site};
    struct handle directory = {.volume = place->volume, .id = ROOT_ID};
    g_autofree char *plain = g_canonicalize_filename(path + strspn(path, "/"), "/");
    g_auto(GStrv) names = g_strsplit(plain + 1, "/", -1);
    GString *pattern = g_string_new(NULL);
    for (char **name = names; *name != NULL; name++) {
        follow_name(place, &call, &directory, *name, pattern);
    }
    place->pattern = g_string_free(g_string_append(pattern, pattern->len == 0 ? "/" : ""), FALSE);
    return true;
}

void pin_place_clear(struct pin_place *place)
{
    g_clear_pointer(&place->pattern, g_free);
    g_clear_pointer(&place->file, g_free);
}

bool pin_place_check(const struct pin_place *place, const char *volume, GError **error)
{
    if (place->code == 0 || (place->code == ENOENT && !place->is_plain)) {
        return true;
    }
    g_autofree char *spelled = text_escape(place->pattern);
    return error_set(error, place->code, "cannot find %s:%s: %s; check the path", volume, spelled,
                     g_strerror(place->code));
}

static json_t *describe_rules(const GPtrArray *rules)
{
    json_t *list = json_array();
    EACH (pin_rule, rule, rules) {
        json_array_append_new(list, json_pack("{so sb}", "path", describe_bytes(rule->pattern),
                                              "pinned", rule->pins));
    }
    return list;
}

static const char *describe_state(struct replica *replica, const struct stock_total *missing)
{
    g_autoptr(GPtrArray) unsorted = entries_unsorted(&replica->shelf, 1);
    if (unsorted->len == 0 && missing->count == 0) {
        return "ready";
    }
    return unsorted->len == 0 && replica->selection->problem != NULL ? "waiting" : "fetching";
}

static json_t *describe_pins(struct replica *replica)
{
    const struct selection *selection = replica->selection;
    struct stock_total totals[STOCK_STATES];
    stock_totals(&replica->shelf, totals);
    const struct stock_total *missing = &totals[STOCK_MISSING];
    uint64_t arrived = MIN(selection->load_bytes, missing->bytes);
    const char *store = !replica->shelf.is_selective ? "all"
                        : replica_has_pins(replica)  ? "some"
                                                     : "none";
    json_t *report = json_pack("{so ss so ss ss?}", "volume", describe_bytes(replica->name),
                               "store", store, "rules", describe_rules(selection->rules), "state",
                               describe_state(replica, missing), "problem", selection->problem);
    const struct {
        const char *name;
        uint64_t value;
    } figures[] = {
        {"stored_files", totals[STOCK_PINNED].count},
        {"stored_bytes", totals[STOCK_PINNED].bytes + arrived},
        {"missing_files", missing->count},
        {"missing_bytes", missing->bytes - arrived},
        {"unconfirmed_files", totals[STOCK_SURPLUS].count},
        {"unconfirmed_bytes", totals[STOCK_SURPLUS].bytes},
        {"cache_bytes", cache_bytes(replica->site->store)},
        {"cache_limit", site_cache_limit(replica->site)},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(figures); index++) {
        json_object_set_new(report, figures[index].name,
                            json_integer((json_int_t)figures[index].value));
    }
    return report;
}

json_t *admin_pins(struct site *site, const char *volume, GError **error)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_find_volume(site, volume, error);
    return describe_finish(site, replica != NULL ? describe_pins(replica) : NULL, error);
}

static bool check_place(struct replica *replica, const struct pin_place *place, GError **error)
{
    if (replica == NULL) {
        return error_set(error, ENOENT, "the volume has just been left; see `banyan volume list`");
    }
    return pin_rules_mention(replica->selection->rules, place->pattern) ||
           pin_place_check(place, replica->name, error);
}

json_t *admin_pin(struct site *site, const char *volume, const char *path, bool pins,
                  GError **error)
{
    struct pin_place place;
    if (!pin_place_find(&place, site, volume, path, error)) {
        return NULL;
    }
    site_enter(site);
    struct replica *replica = site_replica(site, place.volume);
    json_t *report = NULL;
    if (check_place(replica, &place, error)) {
        replica_pin(replica, place.pattern, pins);
        report = describe_pins(replica);
    }
    pin_place_clear(&place);
    if (!site_leave_durably(site, report != NULL, error)) {
        g_clear_pointer(&report, json_decref);
    }
    return report;
}

static json_t *describe_members(struct replica *replica, bool with_self, const GPtrArray *others)
{
    json_t *names = json_array();
    if (with_self) {
        json_array_append_new(names, describe_site(replica, replica->site->id));
    }
    EACH (member, member, others) {
        json_array_append_new(names, describe_site(replica, member->site));
    }
    return names;
}

/* A content without a row is a hole, which every member has, or is not sealed yet. */
json_t *report_holders(struct replica *replica, const GPtrArray *members, const struct entry *entry,
                       const struct content *content)
{
    struct stock_item item;
    bool has_row = stock_get(&replica->shelf, content, &item);
    bool is_shared =
        (has_row || hash_is_hole(&content->root)) && !(entry->version->flags & NAME_HELD);
    g_autoptr(GPtrArray) others =
        is_shared ? holdings_find(replica, members, &item) : g_ptr_array_new();
    return describe_members(replica, !has_row || item.is_kept, others);
}

void report_add_holders(json_t *report, struct replica *replica, const struct entry *entry,
                        const struct content *content)
{
    bool is_pinned = entry != NULL ? replica_pins_entry(replica, entry)
                                   : pin_rules_cover(replica->selection->rules, "/");
    json_object_set_new(report, "pinned", json_boolean(is_pinned));
    if (entry == NULL || (entry->type != RECORD_FILE && entry->type != RECORD_SYMLINK)) {
        return;
    }
    g_autoptr(GPtrArray) members = members_read(replica);
    json_t *holders = report_holders(replica, members, entry, content);
    const char *warning = json_array_size(holders) == 0   ? "no member is known to hold this file"
                          : json_array_size(holders) == 1 ? "only one site holds this file"
                                                          : NULL;
    struct cache_range whole = {replica->id, *content, 0, content->size};
    json_object_update_new(report, json_pack("{sb so ss?}", "stored",
                                             cache_has_range(replica->site->store, &whole),
                                             "holders", holders, "warning", warning));
}

json_t *report_storing_members(struct replica *replica)
{
    g_autoptr(GPtrArray) members = members_read(replica);
    g_autoptr(GPtrArray) others = holdings_find_full(replica, members);
    return describe_members(replica, !replica->shelf.is_selective, others);
}
