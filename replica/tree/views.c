#include "replica/tree/views.h"

#include "base/pack.h"
#include "replica/store/content.h"
#include "replica/store/entries.h"
#include "replica/tree/agenda.h"
#include "replica/tree/writing.h"

/* The numbers are stored. */
enum {
    VIEW_HAS_VERIFIER = 1 << 0,
    VIEW_IS_UNSEALED = 1 << 1,
    VIEW_IS_COPY = 1 << 2,
    VIEW_IS_NEW = 1 << 3,
};

GByteArray *views_encode(const struct object *object)
{
    GByteArray *out = g_byte_array_sized_new(128);
    for (guint index = 0; index < object->views->len; index++) {
        const struct view *view = object->views->pdata[index];
        pack_number(out, (view->has_verifier ? VIEW_HAS_VERIFIER : 0) |
                             (view->is_unsealed ? VIEW_IS_UNSEALED : 0) |
                             (view->is_copy ? VIEW_IS_COPY : 0) | (view->is_new ? VIEW_IS_NEW : 0));
        pack_number(out, view->handle ^ object->id);
        pack_number(out, view->version.writer);
        pack_number(out, view->version.counter);
        pack_number(out, view->content.size);
        pack_bytes(out, &view->content.root, HASH_SIZE);
        pack_number(out, view->used);
        pack_number(out, (uint64_t)view->mtime);
        pack_number(out, (uint64_t)(view->atime ^ view->mtime));
        pack_number(out, (uint64_t)(view->ctime ^ view->mtime));
        pack_number(out, view->subdirectories);
        pack_number(out, view->verifier);
    }
    return out;
}

void views_decode(struct object *object, const void *bytes, size_t length)
{
    struct unpacker in = {.next = bytes, .left = length};
    while (in.left > 0 && !in.failed) {
        struct view view = {0};
        uint64_t flags = unpack_number(&in);
        view.has_verifier = flags & VIEW_HAS_VERIFIER;
        view.is_unsealed = flags & VIEW_IS_UNSEALED;
        view.is_copy = flags & VIEW_IS_COPY;
        view.is_new = flags & VIEW_IS_NEW;
        view.handle = unpack_number(&in) ^ object->id;
        view.version.writer = unpack_number(&in);
        view.version.counter = unpack_number(&in);
        view.content.size = unpack_number(&in);
        unpack_exactly(&in, &view.content.root, HASH_SIZE);
        view.used = unpack_number(&in);
        view.mtime = (int64_t)unpack_number(&in);
        view.atime = (int64_t)unpack_number(&in) ^ view.mtime;
        view.ctime = (int64_t)unpack_number(&in) ^ view.mtime;
        view.subdirectories = unpack_number(&in);
        view.verifier = unpack_number(&in);
        if (!in.failed) {
            g_ptr_array_add(object->views, g_memdup2(&view, sizeof view));
        }
    }
}

struct view *views_get(const struct object *object, uint64_t handle)
{
    for (guint index = 0; index < object->views->len; index++) {
        struct view *view = object->views->pdata[index];
        if (view->handle == handle) {
            return view;
        }
    }
    return NULL;
}

struct view *views_main(const struct object *object)
{
    for (guint index = 0; index < object->views->len; index++) {
        struct view *view = object->views->pdata[index];
        if (!view->is_copy) {
            return view;
        }
    }
    return object->views->len > 0 ? object->views->pdata[0] : NULL;
}

struct view *views_resolve(struct replica *replica, uint64_t handle, struct object **object)
{
    *object = objects_load(replica, handle);
    struct view *view = views_get(*object, handle);
    struct alias alias = view == NULL ? aliases_get(&replica->shelf, handle) : (struct alias){0};
    if (alias.object == 0) {
        return view;
    }
    *object = objects_load(replica, alias.object);
    if (alias.secondary) {
        return (*object)->views->len > 0 ? (*object)->views->pdata[0] : NULL;
    }
    return views_get(*object, handle);
}

bool views_are_being_written(const struct object *object)
{
    for (guint index = 0; index < object->views->len; index++) {
        if (((const struct view *)object->views->pdata[index])->writing != NULL) {
            return true;
        }
    }
    return false;
}

void view_set_content(struct object *object, struct view *view, const struct content *content)
{
    struct replica_totals *totals = replica_edit_totals(object->replica);
    totals->stored_bytes -= view->used;
    view->content = *content;
    view->used = content_used(object->replica->site->store, content);
    totals->stored_bytes += view->used;
    objects_note_views(object);
}

void view_touch(struct object *object, struct view *view, bool modified)
{
    const struct site *site = object->replica->site;
    int64_t now = site_time(site);
    view->ctime = MAX(now, view->ctime + 1);
    if (modified) {
        /* Only a clock that stands still, or all but, is helped along. */
        view->mtime = view->ctime - now < SECOND ? view->ctime : now;
    }
    objects_note_views(object);
}

static void point_handle(struct object *object, uint64_t handle)
{
    if (handle == object->id) {
        aliases_delete(&object->replica->shelf, handle);
    } else {
        aliases_put(&object->replica->shelf, handle, (struct alias){.object = object->id});
    }
}

static struct view *add_view(struct object *object)
{
    struct replica *replica = object->replica;
    struct view *view = g_new0(struct view, 1);
    view->is_new = true;
    view->handle = object->id;
    if (object->views->len > 0 || aliases_get(&replica->shelf, object->id).object != 0) {
        view->handle = site_new_id(replica->site);
        point_handle(object, view->handle);
    }
    view_touch(object, view, true);
    view->atime = view->mtime;
    g_ptr_array_add(object->views, view);
    return view;
}

static void drop_view(struct object *object, guint index)
{
    struct replica *replica = object->replica;
    struct view *view = object->views->pdata[index];
    writing_cancel(view);
    if (view->is_unsealed) {
        unsealed_delete(&replica->shelf, view->handle);
    }
    replica_edit_totals(replica)->stored_bytes -= view->used;
    if (view->handle != object->id) {
        aliases_delete(&replica->shelf, view->handle);
    }
    uint64_t heir = object_merged_into(object->record);
    if (index == 0) {
        aliases_move_secondary(&replica->shelf, object->id, heir);
    }
    if (heir != 0) {
        agenda_add_bequest(replica->agenda, object->id, view);
    }
    g_ptr_array_remove_index(object->views, index);
}

void views_move(struct view *view, struct object *from, struct object *to, struct dot version)
{
    guint index = 0;
    g_ptr_array_find(from->views, view, &index);
    g_ptr_array_add(to->views, g_ptr_array_steal_index(from->views, index));
    if (index == 0) {
        aliases_move_secondary(&from->replica->shelf, from->id, to->id);
    }
    point_handle(to, view->handle);
    view->version = version;
    if (view->writing != NULL) {
        view->writing->object = to;
    }
}

void views_inherit(struct object *heir, const struct view *merged, uint64_t merged_object)
{
    const struct shelf *shelf = &heir->replica->shelf;
    struct view *view = heir->views->len > 0 ? heir->views->pdata[0] : NULL;
    bool is_directory = object_is_directory(heir->record);
    if (view == NULL || merged->is_new ||
        !(is_directory || content_equal(&view->content, &merged->content))) {
        return;
    }
    struct alias secondary = {.object = heir->id, .secondary = true};
    aliases_move_secondary(shelf, merged_object, heir->id);
    if ((view->is_new || view->is_copy) && !merged->is_copy && view->writing == NULL) {
        aliases_put(shelf, view->handle, secondary);
        view->handle = merged->handle;
        view->is_new = false;
        view->is_copy = false;
        point_handle(heir, view->handle);
    } else {
        aliases_put(shelf, merged->handle, secondary);
    }
    view->ctime = MAX(view->ctime, merged->ctime);
    view_touch(heir, view, is_directory);
}

/* The ways in which a view finds its version, best first. */
enum match {
    MATCH_WRITTEN,
    MATCH_PLAIN_CONTENT,
    MATCH_CONTENT,
    MATCH_PLAIN_DESCENT,
    MATCH_DESCENT,
    MATCHES,
};

static bool matches(const struct object *object, const struct view *view,
                    const struct fact *version, enum match match)
{
    if (view->writing != NULL) {
        return match == MATCH_WRITTEN &&
               content_equal(&record_find(object->record, view->version)->content,
                             &version->content);
    }
    if (match == MATCH_WRITTEN ||
        (view->is_copy && (match == MATCH_PLAIN_CONTENT || match == MATCH_PLAIN_DESCENT))) {
        return false;
    }
    return match <= MATCH_CONTENT ? content_equal(&view->content, &version->content)
                                  : vector_covers(&version->vector, view->version);
}

static bool show_version(struct object *object, struct view *view, const struct fact *version)
{
    bool moved_on = !dot_equal(view->version, version->dot);
    bool differs = !content_equal(&view->content, &version->content);
    int64_t mtime = object_mtime(object->record, version);
    if (differs) {
        view_set_content(object, view, &version->content);
    }
    if (differs || mtime != view->mtime) {
        view_touch(object, view, false);
    }
    view->version = version->dot;
    view->mtime = mtime;
    return moved_on;
}

/* Writes go with a version that a user here has replaced or removed. */
static void abandon_dead_writes(struct object *object)
{
    for (guint index = 0; index < object->views->len; index++) {
        struct view *view = object->views->pdata[index];
        const struct fact *version = record_find(object->record, view->version);
        if (version == NULL || !object_version_is_live(object->record, version)) {
            writing_cancel(view);
        }
        if (view->writing == NULL && view->is_unsealed) {
            unsealed_delete(&object->replica->shelf, view->handle);
            view->is_unsealed = false;
        }
    }
}

static bool follow_versions(struct object *object)
{
    abandon_dead_writes(object);
    g_autoptr(GPtrArray) unclaimed = object_distinct_versions(object->record);
    g_autofree bool *matched = g_new0(bool, object->views->len + 1);
    bool changed = false;
    for (enum match match = 0; match < MATCHES; match++) {
        for (guint index = 0; index < object->views->len; index++) {
            struct view *view = object->views->pdata[index];
            for (guint at = unclaimed->len; !matched[index] && at-- > 0;) {
                if (matches(object, view, unclaimed->pdata[at], match)) {
                    const struct fact *version = g_ptr_array_steal_index(unclaimed, at);
                    changed |= view->writing == NULL && show_version(object, view, version);
                    matched[index] = true;
                }
            }
        }
    }
    for (guint index = object->views->len; index-- > 0;) {
        if (!matched[index] && ((struct view *)object->views->pdata[index])->writing == NULL) {
            drop_view(object, index);
            changed = true;
        }
    }
    for (guint index = unclaimed->len; index-- > 0;) {
        struct view *view = add_view(object);
        show_version(object, view, unclaimed->pdata[index]);
        view->atime = view->mtime;
        changed = true;
    }
    return changed;
}

bool views_follow(struct object *object)
{
    if (!object_is_directory(object->record)) {
        return follow_versions(object);
    }
    bool is_named = object_is_named(object->record);
    if (is_named == (object->views->len > 0)) {
        return false;
    }
    if (is_named) {
        add_view(object)->subdirectories =
            entries_count_directories(&object->replica->shelf, object->id);
    } else {
        drop_view(object, 0);
    }
    return true;
}

bool views_are_current(const struct object *object)
{
    if (object_is_directory(object->record)) {
        return object->views->len == object_is_named(object->record);
    }
    if (views_are_being_written(object)) {
        return true;
    }
    g_autoptr(GPtrArray) versions = object_distinct_versions(object->record);
    guint shown = 0;
    for (guint index = 0; index < object->views->len; index++) {
        const struct view *view = object->views->pdata[index];
        const struct fact *version = record_find(object->record, view->version);
        shown += g_ptr_array_find(versions, version, NULL) &&
                 content_equal(&version->content, &view->content);
    }
    return shown == versions->len && shown == object->views->len;
}
