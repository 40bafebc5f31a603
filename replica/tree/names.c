#include "replica/tree/names.h"

#include "replica/graft/points.h"
#include "replica/tree/views.h"

#define CACHED_MAX 100000

struct cached {
    struct place place;
    struct target target;
    char name[];
};

GHashTable *names_new_cache(void)
{
    return g_hash_table_new_full(place_hash, place_matches, g_free, NULL);
}

static void forget_all(struct site *site)
{
    for (guint index = 0; index < site->replicas->len; index++) {
        g_hash_table_remove_all(((struct replica *)site->replicas->pdata[index])->names);
    }
    site->cached_names = 0;
}

static void remember(struct replica *replica, uint64_t key, const char *name, struct target target)
{
    if (replica->site->cached_names >= CACHED_MAX) {
        forget_all(replica->site);
    }
    size_t size = strlen(name) + 1;
    struct cached *cached = g_malloc(sizeof *cached + size);
    memcpy(cached->name, name, size);
    cached->place = (struct place){key, cached->name};
    cached->target = target;
    replica->site->cached_names += g_hash_table_add(replica->names, cached);
}

struct target names_lookup(struct replica *replica, uint64_t key, const char *name)
{
    const struct cached *cached =
        g_hash_table_lookup(replica->names, &(struct place){key, (char *)name});
    if (cached != NULL) {
        return cached->target;
    }
    struct entry *entry = entries_get(&replica->shelf, key, name);
    struct target target = {0};
    if (entry != NULL) {
        target = (struct target){entry->handle, entry->space};
    }
    entry_free(entry);
    remember(replica, key, name, target);
    return target;
}

static void touch_directory(struct replica *replica, const struct entry *entry, int change)
{
    replica->history_time = site_time_after(replica->site, replica->history_time);
    if (entry->type == RECORD_GRAFT_POINT && change > 0) {
        graft_note_new_entry(replica, entry);
    } else if (entry->type == RECORD_GRAFT_POINT) {
        graft_note_entry(replica);
    }
    if (entry->directory & SHADOW_BIT) {
        replica->orphanage_time = site_time_after(replica->site, replica->orphanage_time);
        replica->may_have_empty_shadows |= change < 0;
        return;
    }
    struct object *directory = objects_load(replica, entry->directory);
    struct view *view = views_main(directory);
    if (view != NULL) {
        view->subdirectories += entry_is_directory(entry) ? change : 0;
        view_touch(directory, view, true);
    }
}

void names_add(struct replica *replica, const struct entry *entry)
{
    entries_add(&replica->shelf, entry);
    remember(replica, entry->directory, entry->name, (struct target){entry->handle, entry->space});
    touch_directory(replica, entry, 1);
}

void names_delete(struct replica *replica, const struct entry *entry)
{
    entries_delete(&replica->shelf, entry);
    remember(replica, entry->directory, entry->name, (struct target){0});
    touch_directory(replica, entry, -1);
}

void names_refresh(struct replica *replica, const struct entry *old, const struct entry *entry)
{
    if (entry->type == RECORD_GRAFT_POINT) {
        graft_note_entry(replica);
    }
    entries_update(&replica->shelf, old, entry);
}
