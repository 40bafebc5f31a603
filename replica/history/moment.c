#include "replica/history/moment.h"

#include "base/text.h"
#include "replica/history/timeline.h"
#include "replica/tree/objects.h"

struct past *moment_of_entry(struct replica *replica, const struct entry *entry)
{
    struct past *past = g_new(struct past, 1);
    *past = (struct past){
        .place = {entry->directory, g_strdup(entry->name)},
        .object = entry->object,
        .type = entry->type,
        .from = entry->since,
        .until = STILL,
        .ownership = objects_load(replica, entry->object)->ownership,
        .version = fact_ref(entry->version),
    };
    return past;
}

static bool was_there(const struct entry *entry, int64_t time)
{
    return entry != NULL && entry->slot == NULL && entry->since <= time &&
           !(entry->version->flags & NAME_HELD);
}

GPtrArray *moment_list(struct replica *replica, uint64_t directory, int64_t time)
{
    GPtrArray *listed = g_ptr_array_new_with_free_func((GDestroyNotify)past_free);
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GPtrArray) rows = history_at_time(&replica->shelf, directory, time);
    g_autoptr(GPtrArray) entries = entries_after(&replica->shelf, directory, 0, G_MAXINT);
    for (guint index = 0; index < rows->len; index++) {
        const struct past *row = rows->pdata[index];
        if (!g_hash_table_contains(names, row->place.name)) {
            g_hash_table_add(names, row->place.name);
            g_ptr_array_add(listed, g_steal_pointer(&rows->pdata[index]));
        }
    }
    for (guint index = 0; index < entries->len; index++) {
        const struct entry *entry = entries->pdata[index];
        if (was_there(entry, time) && !g_hash_table_contains(names, entry->name)) {
            g_ptr_array_add(listed, moment_of_entry(replica, entry));
        }
    }
    return listed;
}

GPtrArray *moment_versions(struct replica *replica, const struct place *place)
{
    GPtrArray *versions = timeline_of_place(replica, place);
    struct entry *entry = entries_get(&replica->shelf, place->parent, place->name);
    if (entry != NULL) {
        for (guint index = versions->len; entry->type != RECORD_DIRECTORY && index-- > 0;) {
            const struct past *row = versions->pdata[index];
            if (dot_equal(row->version->dot, entry->version->dot)) {
                g_ptr_array_remove_index(versions, index);
            }
        }
        g_ptr_array_insert(versions, 0, moment_of_entry(replica, entry));
    }
    entry_free(entry);
    return versions;
}

static struct past *find(struct replica *replica, const struct place *place, int64_t time,
                         bool needs_directory)
{
    struct entry *entry = entries_get(&replica->shelf, place->parent, place->name);
    g_autoptr(GPtrArray) rows = history_of_place(&replica->shelf, place);
    if (entry != NULL && (time == STILL || was_there(entry, time))) {
        /* After a clock has jumped back, both may cover the time. History is what was asked for. */
        g_ptr_array_insert(rows, time == STILL ? 0 : -1, moment_of_entry(replica, entry));
    }
    entry_free(entry);
    for (guint index = 0; index < rows->len; index++) {
        const struct past *row = rows->pdata[index];
        bool is_then = time == STILL || (!row->aside && row->from <= time && time < row->until);
        if (is_then && (row->type == RECORD_DIRECTORY || !needs_directory)) {
            return g_ptr_array_steal_index(rows, index);
        }
    }
    return NULL;
}

GPtrArray *moment_walk(struct replica *replica, const char *path, int64_t time, GError **error)
{
    g_autoptr(GPtrArray) steps = g_ptr_array_new_with_free_func((GDestroyNotify)past_free);
    g_autofree char *plain = g_canonicalize_filename(path + strspn(path, "/"), "/");
    g_auto(GStrv) names = g_strsplit(plain + 1, "/", -1);
    uint64_t directory = ROOT_ID;
    for (char **name = names; *name != NULL; name++) {
        struct past *step = find(replica, &(struct place){directory, *name}, time, name[1] != NULL);
        if (step == NULL) {
            g_autofree char *spelled = text_escape(plain);
            error_set(error, ENOENT,
                      time == STILL ? "%s:%s does not exist, and history has nothing of it; check "
                                      "the path"
                                    : "history has nothing of %s:%s at that time; see `banyan "
                                      "history`",
                      replica->name, spelled);
            return NULL;
        }
        g_ptr_array_add(steps, step);
        directory = step->object;
    }
    return g_steal_pointer(&steps);
}
