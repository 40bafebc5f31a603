/*
 * /.banyan/history. The directory for a path lists what once had that path, each under a name
 * with its time, and also the names below it if the path is, or last was, a directory.
 */
#include "replica/fs/node.h"
#include "replica/history/guard.h"
#include "replica/history/timeline.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"

#define ROWS_AT_ONCE 128

/* A listing has three parts. A cookie is its part, and an entry's cookie or a row's id. */
#define PART_NAMES (UINT64_C(1) << 61)
#define PART_VERSIONS (UINT64_C(2) << 61)

/* The newest row of an object, or NULL. */
static struct past *last_row_of(struct replica *replica, uint64_t object)
{
    g_autoptr(GPtrArray) rows = history_of_object(&replica->shelf, object);
    return rows->len > 0 ? g_ptr_array_steal_index(rows, 0) : NULL;
}

/* A directory shows in one place only, where it is or where it ended, so that there is no loop. */
static bool is_shown(struct replica *replica, const struct past *row)
{
    bool is_guarded = guard_still_holds(replica, row->place.parent, &row->guard);
    if (row->type != RECORD_DIRECTORY || !is_guarded) {
        return is_guarded;
    }
    struct past *last = last_row_of(replica, row->object);
    bool is_last = last != NULL && last->id == row->id;
    past_free(last);
    return is_last && !objects_is_live_directory(replica, row->object);
}

static GPtrArray *shown_rows(struct replica *replica, const struct place *place)
{
    GPtrArray *rows = timeline_of_place(replica, place);
    for (guint index = rows->len; index-- > 0;) {
        if (!is_shown(replica, rows->pdata[index])) {
            g_ptr_array_remove_index(rows, index);
        }
    }
    return rows;
}

static struct handle handle_of_row(const struct node *beside, const struct past *row)
{
    return row->type == RECORD_DIRECTORY ? node_handle(beside, SPACE_HISTORY, row->object)
                                         : node_handle(beside, SPACE_PAST_VERSION, row->id);
}

static uint64_t present_directory(struct replica *replica, const struct place *place)
{
    struct entry *entry = entries_get(&replica->shelf, place->parent, place->name);
    uint64_t id = entry != NULL && entry->type == RECORD_DIRECTORY ? entry->object : 0;
    entry_free(entry);
    return id;
}

static struct handle handle_of_place(const struct node *beside, const struct place *place)
{
    uint64_t directory = present_directory(beside->replica, place);
    if (directory != 0) {
        return node_handle(beside, SPACE_HISTORY, directory);
    }
    g_autoptr(GPtrArray) rows = shown_rows(beside->replica, place);
    if (rows->len == 0) {
        return (struct handle){0};
    }
    if (((const struct past *)rows->pdata[0])->type == RECORD_DIRECTORY) {
        return handle_of_row(beside, rows->pdata[0]);
    }
    return node_handle(beside, SPACE_PAST_NAME, ((struct past *)rows->pdata[rows->len - 1])->id);
}

/* The caller frees the name, which is NULL for the root or if the place is forgotten. */
static struct place place_of(const struct node *node)
{
    struct replica *replica = node->replica;
    uint64_t id = node->handle.id;
    if (node->handle.space == SPACE_HISTORY && objects_is_live_directory(replica, id)) {
        return id == ROOT_ID ? (struct place){0}
                             : paths_shadow_place(objects_load(replica, id)->record);
    }
    struct past *row = node->handle.space == SPACE_HISTORY ? last_row_of(replica, id)
                                                           : history_get(&replica->shelf, id);
    struct place place = {0};
    if (row != NULL) {
        place = (struct place){row->place.parent, g_strdup(row->place.name)};
    }
    past_free(row);
    return place;
}

static int compare_ids(const void *left, const void *right)
{
    uint64_t left_id = (*(const struct past *const *)left)->id;
    uint64_t right_id = (*(const struct past *const *)right)->id;
    return (left_id > right_id) - (left_id < right_id);
}

/* The rows that the directory lists as earlier versions of its own path, by id. */
static GPtrArray *versions_in(const struct node *directory)
{
    struct place place = place_of(directory);
    bool stands_for_place =
        place.name != NULL && (directory->handle.space == SPACE_PAST_NAME ||
                               handle_of_place(directory, &place).id == directory->handle.id);
    GPtrArray *rows = stands_for_place ? shown_rows(directory->replica, &place) : g_ptr_array_new();
    g_free(place.name);
    for (guint index = rows->len; index-- > 0;) {
        if (((const struct past *)rows->pdata[index])->object == directory->handle.id) {
            g_ptr_array_remove_index(rows, index);
        }
    }
    g_ptr_array_sort(rows, compare_ids);
    return rows;
}

static struct handle look_up_version(const struct node *directory, const char *name)
{
    g_autoptr(GPtrArray) rows = versions_in(directory);
    for (guint index = 0; index < rows->len; index++) {
        g_autofree char *label = timeline_file_name(directory->replica, rows->pdata[index]);
        if (strcmp(label, name) == 0) {
            return handle_of_row(directory, rows->pdata[index]);
        }
    }
    return (struct handle){0};
}

static int list_versions(struct listing *listing, uint64_t cookie)
{
    g_autoptr(GPtrArray) rows = versions_in(listing->directory);
    for (guint index = 0; index < rows->len && !listing->is_full; index++) {
        const struct past *row = rows->pdata[index];
        if ((PART_VERSIONS | row->id) > cookie) {
            g_autofree char *label = timeline_file_name(listing->directory->replica, row);
            listing_emit(listing, label, PART_VERSIONS | row->id,
                         handle_of_row(listing->directory, row));
        }
    }
    return 0;
}

static struct handle parent_in_history(const struct node *directory)
{
    struct place place = place_of(directory);
    g_free(place.name);
    return place.parent == 0 ? node_handle(directory, SPACE_CONTROL, CONTROL_DIRECTORY)
                             : node_handle(directory, SPACE_HISTORY, place.parent);
}

static int open_history(struct node *node)
{
    const struct object *object = objects_load(node->replica, node->handle.id);
    struct ownership ownership = object->ownership;
    int64_t ctime = object->views->len > 0 ? views_main(object)->ctime : 0;
    if (!object_is_directory(object->record)) {
        struct past *last = last_row_of(node->replica, object->id);
        bool was_directory = last != NULL && last->type == RECORD_DIRECTORY;
        ownership = was_directory ? last->ownership : ownership;
        past_free(last);
        if (!was_directory) {
            return ESTALE;
        }
    }
    ownership.mode &= 0555;
    node_make_up(node, FILE_DIRECTORY, &ownership, node->replica->history_time);
    node->attributes.ctime = MAX(node->attributes.ctime, ctime);
    return 0;
}

static struct handle look_up_in_history(const struct node *directory, const char *name)
{
    struct handle handle =
        handle_of_place(directory, &(struct place){directory->handle.id, (char *)name});
    return handle.id != 0 ? handle : look_up_version(directory, name);
}

static void list_present_directories(struct listing *listing, uint64_t cookie)
{
    const struct node *directory = listing->directory;
    for (guint count = ROWS_AT_ONCE; count == ROWS_AT_ONCE && !listing->is_full;) {
        g_autoptr(GPtrArray) entries =
            entries_after(&directory->replica->shelf, directory->handle.id, cookie, ROWS_AT_ONCE);
        count = entries->len;
        for (guint index = 0; index < count; index++) {
            const struct entry *entry = entries->pdata[index];
            cookie = entry->cookie;
            if (entry->type == RECORD_DIRECTORY) {
                listing_emit(listing, entry->name, cookie,
                             node_handle(directory, SPACE_HISTORY, entry->object));
            }
        }
    }
}

static void list_past_names(struct listing *listing, const char *first_after)
{
    const struct node *directory = listing->directory;
    g_autofree char *after = g_strdup(first_after);
    for (guint count = ROWS_AT_ONCE; count == ROWS_AT_ONCE && !listing->is_full;) {
        g_autoptr(GPtrArray) rows =
            history_names(&directory->replica->shelf, directory->handle.id, after, ROWS_AT_ONCE);
        count = rows->len;
        for (guint index = 0; index < count && !listing->is_full; index++) {
            const struct past *row = rows->pdata[index];
            struct handle handle = handle_of_place(directory, &row->place);
            if (handle.id != 0 && present_directory(directory->replica, &row->place) == 0) {
                listing_emit(listing, row->place.name, PART_NAMES | row->id, handle);
            }
            g_free(after);
            after = g_strdup(row->place.name);
        }
    }
}

static int list_history(struct listing *listing, uint64_t cookie)
{
    if (cookie < PART_NAMES) {
        list_present_directories(listing, cookie);
        list_past_names(listing, "");
    } else if (cookie < PART_VERSIONS) {
        struct past *last = history_get(&listing->directory->replica->shelf, cookie - PART_NAMES);
        if (last == NULL) {
            return ESTALE;
        }
        list_past_names(listing, last->place.name);
        past_free(last);
    }
    return list_versions(listing, cookie);
}

const struct space_methods history_space = {open_history, look_up_in_history, parent_in_history,
                                            list_history};

/* It tells no more than a stat of the path would have, so the directory above guards it. */
static int open_past_name(struct node *node)
{
    struct past *row = history_get(&node->replica->shelf, node->handle.id);
    if (row == NULL) {
        return ESTALE;
    }
    struct ownership ownership = {.mode = 0555, row->ownership.uid, row->ownership.gid};
    node_make_up(node, FILE_DIRECTORY, &ownership, node->replica->history_time);
    past_free(row);
    return 0;
}

const struct space_methods past_name_space = {open_past_name, look_up_version, parent_in_history,
                                              list_versions};

static int open_past_version(struct node *node)
{
    struct past *row = history_get(&node->replica->shelf, node->handle.id);
    bool is_file = row != NULL && row->type != RECORD_DIRECTORY && is_shown(node->replica, row);
    if (is_file) {
        /* An old program must not run with its owner's rights after it was replaced. */
        row->ownership.mode &= 0555;
        node_make_up(node, (enum file_type)row->type, &row->ownership, row->until);
        node->attributes.mtime = (int64_t)row->version->value;
        node->attributes.size = row->version->content.size;
        node->attributes.used = row->used;
        node->content = row->version->content;
        /* Nor must an old device open with rights that were taken away since. */
        if (row->type == FILE_BLOCK_DEVICE || row->type == FILE_CHARACTER_DEVICE) {
            node->attributes.mode = 0;
        }
    }
    past_free(row);
    return is_file ? 0 : ESTALE;
}

const struct space_methods past_version_space = {.open = open_past_version};
