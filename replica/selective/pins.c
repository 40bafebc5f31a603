#include "replica/selective/pins.h"

#include "replica/selective/rules.h"
#include "replica/store/cache.h"
#include "replica/tree/paths.h"
#include "replica/tree/writing.h"

#define SORTED_AT_ONCE 1000

void selection_load(struct replica *replica)
{
    size_t length = 0;
    g_autofree char *rules = stock_rules(&replica->shelf, &length);
    replica->selection = g_new0(struct selection, 1);
    replica->selection->rules = pin_rules_decode(rules, length);
    stock_load_terms(&replica->shelf);
    replica_count_gaps(replica);
}

void selection_free(struct selection *selection)
{
    if (selection != NULL) {
        g_ptr_array_unref(selection->rules);
        g_free(selection->corrections);
        g_free(selection);
    }
}

void replica_set_problem(struct replica *replica, const char *problem)
{
    if (problem == replica->selection->problem) {
        return;
    }
    g_autofree char *key = g_strconcat("pins ", replica->name, NULL);
    g_autofree char *alert = problem == NULL
                                 ? NULL
                                 : g_strdup_printf("volume %s lacks files that it should store: %s",
                                                   replica->name, problem);
    replica->selection->problem = problem;
    site_alert(replica->site, key, alert);
}

void selection_delete(struct replica *replica)
{
    replica_set_problem(replica, NULL);
    stock_delete_all(&replica->shelf);
    cache_delete_volume(replica->site->store, replica->id);
    blocks_release_holder(replica->site->store, replica->id);
}

struct selection *replica_selection(struct replica *replica)
{
    return replica->selection;
}

const struct shelf *replica_shelf(const struct replica *replica)
{
    return &replica->shelf;
}

void replica_count_gaps(struct replica *replica)
{
    struct stock_total totals[STOCK_STATES];
    stock_totals(&replica->shelf, totals);
    replica->selection->has_gaps = replica->shelf.is_selective || totals[STOCK_REMOTE].count > 0 ||
                                   totals[STOCK_MISSING].count > 0;
}

/* Sorting a directory unsorts what is in it, so it is enough to start where the pattern does. */
static void unsort_pattern(struct replica *replica, const char *pattern)
{
    g_auto(GStrv) names = g_strsplit(pattern + 1, "/", -1);
    uint64_t directory = ROOT_ID;
    char **name = names;
    for (; directory != 0 && *name != NULL && name[1] != NULL && !pin_name_has_wildcards(*name);
         name++) {
        struct entry *entry = entries_get(&replica->shelf, directory, *name);
        directory = entry != NULL && entry->type == RECORD_DIRECTORY ? entry->object : 0;
        entry_free(entry);
    }
    bool is_literal = *name != NULL && !pin_name_has_wildcards(*name);
    entries_unsort(&replica->shelf, directory, is_literal ? *name : NULL);
    entries_unsort_orphanage(&replica->shelf);
}

void replica_pin(struct replica *replica, const char *pattern, bool pins)
{
    struct selection *selection = replica->selection;
    bool was_selective = replica->shelf.is_selective;
    pin_rules_add(selection->rules, pattern, pins);
    g_autoptr(GByteArray) encoded = pin_rules_encode(selection->rules);
    stock_set_rules(&replica->shelf, encoded->data, encoded->len);
    if (pin_rules_are_uniform(selection->rules)) {
        entries_unsort_unless(&replica->shelf, selection->rules->len == 0);
    } else {
        unsort_pattern(replica, pattern);
    }
    for (unsigned bucket = 0;
         was_selective != replica->shelf.is_selective && bucket <= STOCK_SUMMARY; bucket++) {
        stock_mark_bucket(&replica->shelf, bucket);
    }
    selection->has_new_rules = true;
    replica_set_problem(replica, NULL);
    replica_count_gaps(replica);
    /* The engine finds work by looking at the sequence. */
    replica_next_sequence(replica);
}

bool replica_has_pins(const struct replica *replica)
{
    const GPtrArray *rules = replica->selection->rules;
    return rules->len == 0 || !pin_rules_are_uniform(rules);
}

/* No peer shows a name that is held, so none can be counted on to keep its content. */
bool replica_pins_entry(struct replica *replica, const struct entry *entry)
{
    const GPtrArray *rules = replica->selection->rules;
    if (entry->type == RECORD_SYMLINK || (entry->version->flags & NAME_HELD)) {
        return true;
    }
    if (pin_rules_are_uniform(rules)) {
        return rules->len == 0;
    }
    struct place place = entry_place(entry);
    g_autofree char *path = paths_of(replica, &place);
    return pin_rules_cover(rules, path);
}

bool replica_sort_entries(struct replica *replica)
{
    const struct shelf *shelf = &replica->shelf;
    bool paths_matter = !pin_rules_are_uniform(replica->selection->rules);
    for (guint left = SORTED_AT_ONCE; left > 0;) {
        g_autoptr(GPtrArray) entries = entries_unsorted(shelf, left);
        if (entries->len == 0) {
            return false;
        }
        for (guint index = 0; index < entries->len; index++) {
            const struct entry *entry = entries->pdata[index];
            entries_sort(shelf, entry, replica_pins_entry(replica, entry));
            if (entry->type == RECORD_DIRECTORY && paths_matter) {
                entries_unsort(shelf, entry->object, NULL);
                entries_unsort(shelf, entry->object | SHADOW_BIT, NULL);
            }
        }
        left -= entries->len;
    }
    return true;
}

void replica_lend(struct replica *replica)
{
    stock_lend(&replica->shelf, replica->totals.sequence);
}

/* The sequence is a new one, because a round that is open already proves nothing. */
bool replica_tend_debts(struct replica *replica)
{
    if (stock_has_undated(&replica->shelf)) {
        uint64_t sequence = replica_next_sequence(replica);
        replica->totals.garbage = sequence;
        stock_date(&replica->shelf, sequence);
    }
    return stock_settle(&replica->shelf, replica->totals.stable);
}

bool replica_is_writing_over(const struct replica *replica, const struct content *content)
{
    for (const GList *link = replica->site->writings.head; link != NULL; link = link->next) {
        const struct writing *writing = link->data;
        if (writing->object->replica == replica &&
            content_equal(&writing->view->content, content)) {
            return true;
        }
    }
    return false;
}

uint64_t replica_stored_bytes(const struct replica *replica)
{
    if (!replica->selection->has_gaps) {
        return replica->totals.stored_bytes;
    }
    struct stock_total totals[STOCK_STATES];
    stock_totals(&replica->shelf, totals);
    return totals[STOCK_PINNED].bytes + totals[STOCK_SURPLUS].bytes;
}
