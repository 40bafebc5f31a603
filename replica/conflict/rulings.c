/* Commits what a resolver has ruled. */
#include "replica/conflict/resolve.h"
#include "replica/conflict/snapshot.h"
#include "replica/conflict/upload.h"
#include "replica/settle.h"
#include "replica/store/conflicts.h"
#include "replica/store/content.h"
#include "replica/tree/change.h"
#include "replica/tree/results.h"

#include <sys/stat.h>

#define NOBODY 65534

struct commit {
    struct change change;
    const GArray *rulings;
    const GArray *authors;
    struct content *contents; /* of each ruling that has bytes */
};

static const struct ruling *ruling_at(const GArray *rulings, guint index)
{
    return &g_array_index(rulings, struct ruling, index);
}

static const struct place *place_at(const GArray *slots, guint index)
{
    return &g_array_index(slots, struct open_conflict, index).place;
}

/* 0 for the owner, 1 for a group, 2 for all. */
static int readers_of(const struct version_side *side)
{
    return side->file.mode & S_IROTH ? 2 : (side->file.mode & S_IRGRP) != 0;
}

/* The most private; and the same object at every site, so that their results meet in one record. */
static bool suits_better(const struct version_side *side, const struct version_side *best)
{
    if (readers_of(side) != readers_of(best)) {
        return readers_of(side) < readers_of(best);
    }
    return side->object != best->object ? side->object < best->object : side->is_ours;
}

static const struct version_side *side_to_replace(const struct snapshot *snapshot)
{
    const struct version_side *best = NULL;
    for (guint index = 0; index < snapshot->sides->len; index++) {
        const struct version_side *side = snapshot_side(snapshot, index);
        if (side->file.type == FILE_REGULAR && (best == NULL || suits_better(side, best))) {
            best = side;
        }
    }
    return best != NULL ? best : snapshot_side(snapshot, 0);
}

static void discard(const struct change *change, const struct snapshot *snapshot,
                    const GArray *slots)
{
    change_choose(change, place_at(slots, 0), OUTCOME_DISCARDED, 0);
    for (guint slot = 0; slot < slots->len; slot++) {
        for (guint index = 0; index < snapshot->sides->len; index++) {
            naming_remove(change, place_at(slots, slot), snapshot_side(snapshot, index)->handle,
                          NULL);
        }
    }
}

static uint64_t highest_number(struct replica *replica, uint64_t directory)
{
    g_autoptr(GPtrArray) names = entries_plain_names(&replica->shelf, directory);
    guint64 highest = 0;
    for (guint index = 0; index < names->len; index++) {
        guint64 number = 0;
        g_ascii_string_to_unsigned(names->pdata[index], 10, 0, INT64_MAX, &number, NULL);
        highest = MAX(highest, number);
    }
    return highest;
}

static void renumber(const struct change *change, const struct snapshot *snapshot,
                     const struct place *place)
{
    change_choose(change, place, OUTCOME_KEPT_BOTH, 0);
    uint64_t number = highest_number(change->replica, place->parent);
    for (guint index = 1; index < snapshot->sides->len; index++) {
        g_autofree char *name = g_strdup_printf("%" G_GUINT64_FORMAT, ++number);
        naming_move(change, place, snapshot_side(snapshot, index)->handle,
                    &(struct place){place->parent, name});
    }
    naming_confirm(change, place, snapshot_side(snapshot, 0)->handle, &(struct vector){0}, NULL);
}

static bool carry_out(const struct commit *commit, guint index, GArray *slots, GError **error)
{
    const struct change *change = &commit->change;
    const struct ruling *ruling = ruling_at(commit->rulings, index);
    const struct snapshot *snapshot = ruling->snapshot;
    const struct content *content = &commit->contents[index];
    struct resolution resolution = {.kind = RESOLVE_KEEP_BOTH};
    if (ruling->kind == RULING_REPLACE && snapshot->kind == CONFLICT_NONE) {
        change_choose(change, place_at(slots, 0), OUTCOME_REPLACED, 0);
        naming_confirm(change, place_at(slots, 0), side_to_replace(snapshot)->handle,
                       &(struct vector){0}, content);
    } else if (ruling->kind == RULING_REPLACE) {
        resolution.kind = RESOLVE_WITH;
        return resolve_slots(change, slots, &resolution, content, side_to_replace(snapshot)->handle,
                             error);
    } else if (ruling->kind == RULING_KEEP) {
        resolution = (struct resolution){.kind = RESOLVE_KEEP, .site = ruling->side->site};
        return resolve_slots(change, slots, &resolution, NULL, ruling->side->handle, error);
    } else if (ruling->kind == RULING_RENUMBER) {
        renumber(change, snapshot, place_at(slots, 0));
    } else if (ruling->kind == RULING_DISCARD && snapshot->kind != CONFLICT_REMOVE) {
        discard(change, snapshot, slots);
    } else {
        resolution.kind = ruling->kind == RULING_DISCARD ? RESOLVE_DISCARD : RESOLVE_KEEP_BOTH;
        return resolve_slots(change, slots, &resolution, NULL, 0, error);
    }
    return true;
}

/* The inputs as they stood before the commit, of all sides or of those with the content `only`. */
static GArray *inputs_of(const struct commit *commit, const struct content *only, uint64_t *reach)
{
    struct replica *replica = commit->change.replica;
    GArray *inputs = g_array_new(FALSE, FALSE, sizeof(struct dot));
    for (guint index = 0; index < commit->rulings->len; index++) {
        const struct ruling *ruling = ruling_at(commit->rulings, index);
        for (guint at = 0; ruling->kind != RULING_NONE && at < ruling->snapshot->sides->len; at++) {
            const struct version_side *side = snapshot_side(ruling->snapshot, at);
            const struct record *before =
                g_hash_table_lookup(replica->agenda->choice.before, &side->object);
            if (before != NULL && (only == NULL || content_equal(only, &side->content))) {
                results_add_inputs(inputs, before, &side->content);
                *reach = MAX(*reach, results_reach(before, &side->content, replica->last.writer));
            }
        }
    }
    return inputs;
}

static int compare_ids(const void *left, const void *right)
{
    return (*(const uint64_t *)left > *(const uint64_t *)right) -
           (*(const uint64_t *)left < *(const uint64_t *)right);
}

/* Whether a ruling put this content in the place of all sides. */
static bool replaces_sides(const struct commit *commit, const struct content *content)
{
    for (guint index = 0; index < commit->rulings->len; index++) {
        const struct ruling *ruling = ruling_at(commit->rulings, index);
        if ((ruling->kind == RULING_REPLACE && content_equal(&commit->contents[index], content)) ||
            (ruling->kind == RULING_KEEP && content_equal(&ruling->side->content, content))) {
            return true;
        }
    }
    return false;
}

/*
 * Marks the versions that were made since `start`. A side that was only copied stands for itself,
 * or it would outdo another site's copy of another side.
 */
static void mark_results(const struct commit *commit, struct dot start)
{
    struct replica *replica = commit->change.replica;
    g_autoptr(GArray) all = inputs_of(commit, NULL, &(uint64_t){0});
    replica->agenda->choice.inputs = all->len;
    g_autoptr(GList) ids =
        g_list_sort(g_hash_table_get_keys(replica->agenda->choice.before), compare_ids);
    for (const GList *link = ids; link != NULL; link = link->next) {
        const struct record *changed = objects_load(replica, *(uint64_t *)link->data)->record;
        struct record *record = record_copy(changed);
        RECORD_EACH (version, changed, FACT_VERSION) {
            if (version->dot.writer == start.writer && version->dot.counter > start.counter) {
                uint64_t reach = 0;
                const struct content *only =
                    replaces_sides(commit, &version->content) ? NULL : &version->content;
                g_autoptr(GArray) inputs = inputs_of(commit, only, &reach);
                results_mark(record, version, inputs, reach);
            }
        }
        tree_put(replica, record);
    }
}

static uint32_t add_writer(uint32_t so_far, uint32_t owner, uint32_t uid)
{
    if (uid == 0 || uid == owner || uid == so_far) {
        return so_far;
    }
    return so_far == owner ? uid : NOBODY;
}

/*
 * A result is its owner's work only if nobody else had a hand in it, and nobody's if several did.
 * Otherwise a resolver could pass a stranger's lines in a rule file off as the owner's.
 */
static uint32_t writer_of(const struct snapshot *snapshot, const GArray *authors)
{
    uint32_t owner = side_to_replace(snapshot)->file.uid;
    uint32_t writer = owner;
    for (guint index = 0; index < authors->len; index++) {
        writer = add_writer(writer, owner, g_array_index(authors, uint32_t, index));
    }
    for (guint index = 0; index < snapshot->sides->len; index++) {
        const struct version_side *side = snapshot_side(snapshot, index);
        writer = add_writer(add_writer(writer, owner, side->writer), owner, side->namer);
    }
    return writer;
}

static bool check(struct replica *replica, const GArray *rulings, GError **error)
{
    uint64_t bytes = 0;
    for (guint index = 0; index < rulings->len; index++) {
        const struct ruling *ruling = ruling_at(rulings, index);
        if (replica == NULL || !snapshot_is_current(replica, ruling->snapshot)) {
            return error_set(error, ESTALE, "%s changed while it was being resolved",
                             ruling->snapshot->path);
        }
        bytes += ruling->bytes != NULL ? MIN(g_bytes_get_size(ruling->bytes), BLOCK_SIZE) : 0;
    }
    return bytes < store_space(replica->site->store).free_bytes ||
           error_set(error, ENOSPC, "there is no room for the result; free some space");
}

static bool is_large(const struct ruling *ruling)
{
    return ruling->bytes != NULL && g_bytes_get_size(ruling->bytes) > BLOCK_SIZE;
}

static bool take_contents(struct replica *replica, struct commit *commit, GError **error)
{
    struct site *site = replica->site;
    for (guint index = 0; index < commit->rulings->len; index++) {
        const struct ruling *ruling = ruling_at(commit->rulings, index);
        if (is_large(ruling) && !content_is_stored(site->store, &commit->contents[index])) {
            return error_set(error, EIO, "the store lost the result; see the daemon's log");
        }
    }
    for (guint index = 0; index < commit->rulings->len; index++) {
        GBytes *bytes = ruling_at(commit->rulings, index)->bytes;
        if (bytes != NULL && !is_large(ruling_at(commit->rulings, index))) {
            commit->contents[index] = content_from_bytes(
                site->store, replica->id, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
        }
    }
    return true;
}

static bool commit_all(struct site *site, struct commit *commit, const char *resolver,
                       GError **error)
{
    const struct snapshot *first = ruling_at(commit->rulings, 0)->snapshot;
    struct replica *replica = site_replica(site, first->conflict.volume);
    if (!check(replica, commit->rulings, error) || !take_contents(replica, commit, error)) {
        return false;
    }
    commit->change = change_begin(replica, 0);
    struct dot start = replica->last;
    agenda_open(replica->agenda)->repairs = true;
    replica->agenda->choice.resolver = resolver;
    bool done = true;
    /* Only a ruling that stands alone can be refused: a replacement of regular files never is. */
    for (guint index = 0; done && index < commit->rulings->len; index++) {
        const struct ruling *ruling = ruling_at(commit->rulings, index);
        if (ruling->kind != RULING_NONE) {
            g_autoptr(GArray) slots = snapshot_slots(replica, ruling->snapshot);
            commit->change = change_begin(replica, writer_of(ruling->snapshot, commit->authors));
            done = carry_out(commit, index, slots, error);
        }
    }
    if (replica->agenda->choice.before != NULL) {
        mark_results(commit, start);
    }
    settle(replica);
    return done;
}

bool rulings_commit(struct site *site, const GArray *rulings, const char *resolver,
                    const GArray *authors, GError **error)
{
    struct content *contents = g_new0(struct content, rulings->len);
    bool uploads = false;
    bool done = true;
    for (guint index = 0; done && index < rulings->len; index++) {
        if (is_large(ruling_at(rulings, index))) {
            if (!uploads) {
                upload_begin(site);
            }
            uploads = true;
            const struct ruling *ruling = ruling_at(rulings, index);
            done = upload_bytes(site, ruling->snapshot->conflict.volume, ruling->bytes,
                                &contents[index], error);
        }
    }
    site_enter(site);
    struct commit commit = {.rulings = rulings, .authors = authors, .contents = contents};
    done = done && commit_all(site, &commit, resolver, error);
    if (uploads) {
        upload_end(site);
    }
    g_free(contents);
    int code = site_leave(site, NULL);
    return code == 0
               ? done
               : error_set(error, code, "cannot write to the data directory: %s", g_strerror(code));
}
