#include "replica/fs/local.h"

#include "replica/store/content.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

#include <fnmatch.h>

#define PATTERNS_LENGTH_MAX 4096
#define NFS_PREFIX ".nfs"
#define NFS_DIGITS_MIN 14

char **local_split_patterns(const char *text)
{
    g_auto(GStrv) words = g_strsplit_set(text, ", \t\r\n", -1);
    g_autoptr(GStrvBuilder) patterns = g_strv_builder_new();
    for (char **word = words; *word != NULL; word++) {
        if (**word != '\0') {
            g_strv_builder_add(patterns, *word);
        }
    }
    return g_strv_builder_end(patterns);
}

bool local_check_patterns(const char *text, GError **error)
{
    if (strchr(text, '/') != NULL) {
        return error_set(error, EINVAL,
                         "a pattern is matched against one name, not a path; leave the '/' out");
    }
    return strlen(text) <= PATTERNS_LENGTH_MAX ||
           error_set(error, EINVAL, "the patterns are too long; keep them within %d bytes",
                     PATTERNS_LENGTH_MAX);
}

bool local_takes(struct replica *replica, const struct place *place)
{
    for (char **pattern = replica->local_names; pattern != NULL && *pattern != NULL; pattern++) {
        if (fnmatch(*pattern, place->name, 0) == 0) {
            return true;
        }
    }
    return objects_load(replica, place->parent)->is_site_local;
}

/* Linux makes the name from hex digits; macOS and FreeBSD put dots among them. */
bool local_is_nfs_name(const char *name)
{
    if (!g_str_has_prefix(name, NFS_PREFIX)) {
        return false;
    }
    const char *digits = name + strlen(NFS_PREFIX);
    size_t length = strspn(digits, G_CSET_DIGITS "abcdef.");
    return length >= NFS_DIGITS_MIN && digits[length] == '\0';
}

/* Peers give up the content of a file that has no shared name, so it must be here. */
bool local_can_hold(struct replica *replica, uint64_t handle)
{
    struct object *object = NULL;
    const struct view *view = views_resolve(replica, handle, &object);
    if (view == NULL || object->is_site_local) {
        return true;
    }
    return !object_is_directory(object->record) && object->record->kind != RECORD_GRAFT_POINT &&
           content_is_stored_for(replica->site->store, replica->id, &view->content);
}

struct object *local_put(const struct change *change, struct record *record,
                         const struct place *place)
{
    struct replica *replica = change->replica;
    struct object *object = objects_load(replica, record->id);
    object->is_site_local |= object->state == STATE_ABSENT;
    struct fact name = {.place = *place, .flags = object->is_site_local ? 0 : NAME_HELD};
    edit_add_name(&change->editor, record, &name);
    tree_put(replica, record);
    agenda_add_slot(replica->agenda, place, 0)->preferred = views_main(object)->handle;
    return object;
}

/* A directory whose entries have yet to follow it. */
struct successor {
    uint64_t old;
    uint64_t id;
};

/*
 * Peers may know of dots as high as this record's, and would take it for one that was collected.
 * So it is stated anew. It gets a new id too, since a copy of this data directory has the old one.
 */
static void publish_directory(const struct change *change, uint64_t directory,
                              const struct place *place, GArray *successors)
{
    struct replica *replica = change->replica;
    struct object *object = objects_load(replica, directory);
    struct view *view = views_main(object);
    struct record *record = record_new(site_new_id(replica->site), RECORD_DIRECTORY);
    struct successor successor = {directory, record->id};
    edit_set_ownership(&change->editor, record, &object->ownership);
    edit_set_mtime(&change->editor, record, NULL, view->mtime);
    g_array_append_val(agenda_open(replica->agenda)->stamped, record->id);
    view->subdirectories = 0;
    views_move(view, object, objects_load(replica, record->id), view->version);
    naming_put(change, record, &(struct fact){0}, place);
    tree_put(replica, record_new(directory, RECORD_DIRECTORY));
    g_array_append_val(successors, successor);
}

static void move_entry(const struct change *change, const struct entry *entry, uint64_t directory,
                       GArray *successors)
{
    struct place from = entry_place(entry);
    struct place to = {directory, entry->name};
    bool is_directory = entry->type == RECORD_DIRECTORY;
    if (objects_is_unusable(objects_load(change->replica, entry->object))) {
        return;
    }
    if (local_takes(change->replica, &to) || (!is_directory && local_is_nfs_name(to.name))) {
        naming_remove(change, &from, entry->handle, &to);
    } else if (is_directory) {
        publish_directory(change, entry->object, &to, successors);
    } else {
        naming_move(change, &from, entry->handle, &to);
    }
}

void local_publish_tree(const struct change *change, uint64_t directory, const struct place *place)
{
    g_autoptr(GArray) successors = g_array_new(FALSE, FALSE, sizeof(struct successor));
    publish_directory(change, directory, place, successors);
    for (guint next = 0; next < successors->len; next++) {
        struct successor successor = g_array_index(successors, struct successor, next);
        g_autoptr(GPtrArray) entries =
            entries_after(&change->replica->shelf, successor.old, 0, G_MAXINT);
        for (guint index = 0; index < entries->len; index++) {
            move_entry(change, entries->pdata[index], successor.id, successors);
            objects_trim(change->replica->site);
        }
    }
}
