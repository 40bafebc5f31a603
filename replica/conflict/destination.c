#include "replica/conflict/destination.h"

#include "replica/fs/local.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"
#include "replica/volume.h"

/* The directory that all sites see under this name, or 0. */
static uint64_t enter(struct replica *replica, uint64_t directory, const char *name)
{
    struct target target = names_lookup(replica, directory, name);
    struct object *object = NULL;
    bool found = target.handle != 0 && target.space == SPACE_FILE &&
                 views_resolve(replica, target.handle, &object) != NULL;
    return found && object_is_directory(object->record) && !object->is_site_local ? object->id : 0;
}

static uint64_t find_parent(struct replica *replica, const char *path, const char *last_name)
{
    g_autofree char *above = g_strndup(path, last_name - path);
    g_auto(GStrv) names = g_strsplit(above, "/", -1);
    uint64_t directory = ROOT_ID;
    for (char **name = names; directory != 0 && *name != NULL; name++) {
        directory = **name == '\0' ? directory : enter(replica, directory, *name);
    }
    return directory;
}

static bool is_usable(struct replica *replica, const struct place *place)
{
    const char *name = place->name;
    return *name != '\0' && strlen(name) <= VOLUME_NAME_MAX && strcmp(name, ".") != 0 &&
           strcmp(name, "..") != 0 &&
           (place->parent != ROOT_ID || strcmp(name, CONTROL_NAME) != 0) &&
           !local_is_nfs_name(name) && !local_takes(replica, place);
}

bool destination_find(struct replica *replica, const char *path, struct place *place,
                      GError **error)
{
    const char *slash = strrchr(path, '/');
    place->name = (char *)(slash != NULL ? slash + 1 : path);
    place->parent = find_parent(replica, path, place->name);
    if (place->parent == 0) {
        return error_set(error, ENOENT,
                         "there is no shared directory to hold %s; make it, or choose another path",
                         path);
    }
    if (!is_usable(replica, place)) {
        return error_set(error, EINVAL, "an orphan cannot be named %s; choose another path", path);
    }
    return naming_is_free(replica, place) ||
           error_set(error, EEXIST, "%s is taken; choose another path", path);
}

void destination_take(const struct change *change, const struct place *from, uint64_t handle,
                      const struct place *to)
{
    struct claimant orphan;
    if (!naming_find(change, from, handle, &orphan)) {
        return;
    }
    uint64_t site = (orphan.version != NULL ? orphan.version : orphan.name)->author.site;
    g_autofree char *name = naming_is_free(change->replica, to)
                                ? g_strdup(to->name)
                                : naming_label(change->replica, to, site);
    naming_move(change, from, handle, &(struct place){to->parent, name});
}
