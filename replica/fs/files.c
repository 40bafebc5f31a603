/* The handles of the tree and of the orphanage: all that the table of entries holds. */
#include "replica/fs/lists.h"
#include "replica/graft/routes.h"
#include "replica/tree/claims.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"

#define ENTRIES_AT_ONCE 128

static uint32_t count_links(const struct object *object, const struct view *view)
{
    if (object->views->len == 1) {
        return object->links;
    }
    g_autoptr(GPtrArray) names = object_claims(object->record, object->replica->site->id);
    uint32_t links = 0;
    for (guint index = 0; index < names->len; index++) {
        links += slot_view_has_name(object, view, names->pdata[index]);
    }
    return links;
}

static int open_file(struct node *node)
{
    const struct view *view = node->view =
        views_resolve(node->replica, node->handle.id, &node->object);
    const struct object *object = node->object;
    if (objects_is_unusable(object)) {
        return EIO;
    }
    bool is_directory = object_is_directory(object->record);
    if (view == NULL || (node->handle.space == SPACE_MIRROR && is_directory)) {
        return ESTALE;
    }
    if (!is_directory && record_find(object->record, view->version) == NULL) {
        return EIO;
    }
    struct attributes *attributes = &node->attributes;
    node_make_up(node, (enum file_type)object->record->kind, &object->ownership, view->ctime);
    lists_restrict(object, attributes);
    attributes->links =
        is_directory ? 2 + (uint32_t)view->subdirectories : count_links(object, view);
    attributes->size = view->content.size;
    attributes->used = view->used;
    attributes->atime = view->atime;
    attributes->mtime = view->mtime;
    if (view->writing != NULL) {
        attributes->size = draft_size(view->writing->draft);
        attributes->used = MIN(view->used + draft_buffered(view->writing->draft), attributes->size);
    }
    node->content = view->content;
    node->key = is_directory ? object->id : 0;
    return 0;
}

static struct handle look_up_entry(const struct node *directory, const char *name)
{
    if (directory->key == ROOT_ID && strcmp(name, CONTROL_NAME) == 0) {
        return node_handle(directory, SPACE_CONTROL, CONTROL_DIRECTORY);
    }
    struct target target = names_lookup(directory->replica, directory->key, name);
    return node_handle(directory, target.space, target.handle);
}

/* `beside` is any handle of the same volume and route. */
static struct handle handle_of_directory(struct site *site, struct handle beside, uint64_t key)
{
    struct replica *replica = site_replica(site, beside.volume);
    uint64_t id = key & ~SHADOW_BIT;
    const struct view *view = views_main(objects_load(replica, id));
    bool is_live = id == key && view != NULL && objects_is_live_directory(replica, id);
    beside.space = is_live ? SPACE_FILE : SPACE_SHADOW;
    beside.id = is_live ? view->handle : id;
    return beside;
}

static struct handle parent_of_file(const struct node *directory)
{
    struct site *site = directory->replica->site;
    if (volume_is_graft(directory->handle)) {
        uint64_t key = 0;
        struct handle beside = routes_way_back(site, directory->handle, &key);
        return handle_of_directory(site, beside, key);
    }
    const struct fact *location = object_location(directory->object->record);
    return location == NULL ? directory->handle
                            : handle_of_directory(site, directory->handle, location->place.parent);
}

static struct handle handle_of_entry(const struct node *directory, const struct entry *entry)
{
    return entry->type == RECORD_GRAFT_POINT ? routes_cross(directory, entry->object, entry->handle)
                                             : node_handle(directory, entry->space, entry->handle);
}

static int list_entries(struct listing *listing, uint64_t cookie)
{
    const struct node *directory = listing->directory;
    for (guint count = ENTRIES_AT_ONCE; count == ENTRIES_AT_ONCE && !listing->is_full;) {
        g_autoptr(GPtrArray) entries =
            entries_after(&directory->replica->shelf, directory->key, cookie, ENTRIES_AT_ONCE);
        count = entries->len;
        for (guint index = 0; index < count && !listing->is_full; index++) {
            const struct entry *entry = entries->pdata[index];
            cookie = entry->cookie;
            listing_emit(listing, entry->name, cookie, handle_of_entry(directory, entry));
        }
    }
    return 0;
}

const struct space_methods file_space = {open_file, look_up_entry, parent_of_file, list_entries};

static bool shadow_exists(struct replica *replica, const struct record *directory)
{
    struct place place = paths_shadow_place(directory);
    g_autoptr(GPtrArray) entries =
        entries_in_slot(&replica->shelf, place.parent | SHADOW_BIT, place.name);
    g_free(place.name);
    for (guint index = 0; index < entries->len; index++) {
        const struct entry *entry = entries->pdata[index];
        if (entry->space == SPACE_SHADOW && entry->object == directory->id) {
            return true;
        }
    }
    return directory->id == ROOT_ID;
}

/* It has the permissions of the directory that it stands for, or else is root's alone. */
static int open_shadow(struct node *node)
{
    const struct object *directory = objects_load(node->replica, node->handle.id);
    if (!shadow_exists(node->replica, directory->record)) {
        return ESTALE;
    }
    struct ownership unknown = {.mode = 0700};
    node_make_up(node, FILE_DIRECTORY,
                 object_is_directory(directory->record) ? &directory->ownership : &unknown,
                 node->replica->orphanage_time);
    node->key = directory->id | SHADOW_BIT;
    return 0;
}

static struct handle parent_of_shadow(const struct node *directory)
{
    if (directory->handle.id == ROOT_ID || directory->handle.space == SPACE_LISTS) {
        return node_handle(directory, SPACE_CONTROL, CONTROL_DIRECTORY);
    }
    uint64_t parent = paths_parent(directory->replica, directory->handle.id);
    return node_handle(directory, SPACE_SHADOW, parent != 0 ? parent : ROOT_ID);
}

const struct space_methods shadow_space = {open_shadow, look_up_entry, parent_of_shadow,
                                           list_entries};

const struct space_methods lists_space = {lists_open, look_up_entry, parent_of_shadow,
                                          list_entries};
