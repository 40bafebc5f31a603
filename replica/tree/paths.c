#include "replica/tree/paths.h"

#include "replica/resolving.h"
#include "replica/store/entries.h"

#include <inttypes.h>

uint64_t paths_resolve(struct replica *replica, uint64_t id)
{
    for (;;) {
        uint64_t heir = object_merged_into(objects_load(replica, id)->record);
        if (heir == 0) {
            return id;
        }
        id = heir;
    }
}

uint64_t paths_parent(struct replica *replica, uint64_t directory)
{
    const struct record *record = objects_load(replica, directory)->record;
    const struct fact *location = object_location(record);
    return location != NULL && object_is_directory(record) ? location->place.parent : 0;
}

bool paths_is_within(struct replica *replica, uint64_t directory, uint64_t ancestor)
{
    for (unsigned depth = 0; directory != 0 && depth < PATHS_DEPTH_MAX; depth++) {
        if (directory == ancestor) {
            return true;
        }
        directory = paths_parent(replica, directory);
    }
    return false;
}

int paths_check_nesting(struct replica *replica, uint64_t directory)
{
    for (unsigned depth = 0; depth < PATHS_NESTING_MAX; depth++) {
        if (directory == ROOT_ID || directory == 0) {
            return 0;
        }
        directory = paths_parent(replica, directory);
    }
    return ENAMETOOLONG;
}

struct place paths_shadow_place(const struct record *directory)
{
    const struct fact *location = object_location(directory);
    if (directory->id == LISTS_ID) {
        return (struct place){ROOT_ID, g_strdup(CONTROL_NAME)};
    }
    if (location == NULL || !object_is_directory(directory)) {
        return (struct place){ROOT_ID, g_strdup_printf("lost-%" PRIx64, directory->id)};
    }
    return (struct place){location->place.parent, g_strdup(location->place.name)};
}

/* A path is built backwards, so that a deep one takes linear time. */
static void prepend(GString *path, const char *name)
{
    size_t start = path->len;
    g_strreverse(g_string_append(path, name)->str + start);
    g_string_append_c(path, '/');
}

static char *finish(GString *path)
{
    return g_strreverse(g_string_free(path, FALSE));
}

char *paths_of(struct replica *replica, const struct place *place)
{
    if (place->parent == LISTS_ID) {
        return g_strconcat(LISTS_PATH "/", place->name, NULL);
    }
    GString *path = g_string_new(NULL);
    prepend(path, place->name);
    uint64_t directory = place->parent;
    for (unsigned depth = 0; directory != ROOT_ID && depth < PATHS_DEPTH_MAX; depth++) {
        struct place above = paths_shadow_place(objects_load(replica, directory)->record);
        prepend(path, above.name);
        directory = above.parent;
        g_free(above.name);
    }
    return finish(path);
}

static struct entry *find_in_slot(struct replica *replica, uint64_t key, const char *slot,
                                  uint64_t directory, enum space space)
{
    g_autoptr(GPtrArray) entries = entries_in_slot(&replica->shelf, key, slot);
    for (guint index = 0; index < entries->len; index++) {
        const struct entry *entry = entries->pdata[index];
        if (entry->object == directory && entry->space == space) {
            return g_ptr_array_steal_index(entries, index);
        }
    }
    return NULL;
}

char *paths_shown(struct replica *replica, uint64_t key, const char *name)
{
    if (key == LISTS_ID) {
        return paths_of(replica, &(struct place){key, (char *)name});
    }
    GString *path = g_string_new(NULL);
    prepend(path, name);
    for (unsigned depth = 0; (key & ~SHADOW_BIT) != ROOT_ID && depth < PATHS_DEPTH_MAX; depth++) {
        uint64_t directory = key & ~SHADOW_BIT;
        enum space space = key & SHADOW_BIT ? SPACE_SHADOW : SPACE_FILE;
        struct place above = paths_shadow_place(objects_load(replica, directory)->record);
        bool in_tree = space == SPACE_FILE && objects_is_live_directory(replica, above.parent);
        key = in_tree ? above.parent : above.parent | SHADOW_BIT;
        struct entry *entry = find_in_slot(replica, key, above.name, directory, space);
        prepend(path, entry != NULL ? entry->name : above.name);
        entry_free(entry);
        g_free(above.name);
    }
    if (key & SHADOW_BIT) {
        prepend(path, CONTROL_NAME "/orphanage");
    }
    return finish(path);
}
