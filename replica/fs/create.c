/* The calls that make a name: create, in all its forms, and link. */
#include "replica/fs/lists.h"
#include "replica/fs/local.h"
#include "replica/fs/parents.h"
#include "replica/fs/permissions.h"
#include "replica/fs/succession.h"
#include "replica/fs/write.h"
#include "replica/store/content.h"
#include "replica/tree/change.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"
#include "replica/wait.h"

static bool sets_size(const struct new_file *file)
{
    return file->type == FILE_REGULAR && (file->attributes.fields & SET_SIZE);
}

static int open_existing(struct volume_call *call, struct handle handle,
                         const struct new_file *file)
{
    struct node node;
    int code = node_open(call->site, handle, &node);
    if (code != 0) {
        return code;
    }
    if (file->type != FILE_REGULAR || node.attributes.type != FILE_REGULAR ||
        file->mode == CREATE_GUARDED) {
        return EEXIST;
    }
    if (file->mode == CREATE_EXCLUSIVE) {
        return node.view->has_verifier && node.view->verifier == file->verifier ? 0 : EEXIST;
    }
    if (!sets_size(file)) {
        return 0;
    }
    code = write_check_size(call, &node, file->attributes.size);
    return code != 0 ? code : write_set_size(call, handle, file->attributes.size);
}

static int check_new_file(const struct volume_call *call, const struct new_file *file)
{
    bool is_device = file->type == FILE_BLOCK_DEVICE || file->type == FILE_CHARACTER_DEVICE;
    if (file->type < FILE_REGULAR || file->type > FILE_FIFO) {
        return EINVAL;
    }
    if (is_device && call->caller.uid != 0) {
        return EPERM;
    }
    if (file->type == FILE_SYMLINK && strlen(file->target) > VOLUME_TARGET_MAX) {
        return ENAMETOOLONG;
    }
    if (sets_size(file) && file->attributes.size > VOLUME_FILE_SIZE_MAX) {
        return EFBIG;
    }
    if (sets_size(file) && file->attributes.size > 0 && call->no_wait) {
        return EWOULDBLOCK;
    }
    return call_check_room(call, 0);
}

static struct record *new_record(const struct change *change, const struct new_file *file,
                                 const struct ownership *ownership)
{
    struct site *site = change->replica->site;
    struct record *record = record_new(site_new_id(site), file->type);
    edit_set_ownership(&change->editor, record, ownership);
    if (file->type != FILE_DIRECTORY) {
        struct fact version = {.author = change->editor.author};
        version.value = (uint64_t)version.author.time;
        if (file->type == FILE_SYMLINK) {
            version.content = content_from_bytes(site->store, change->replica->id, file->target,
                                                 strlen(file->target));
        }
        edit_add_version(&change->editor, record, &version);
    }
    return record;
}

static struct object *name_new_file(const struct change *change, struct record *record,
                                    const struct place *place)
{
    if (local_takes(change->replica, place)) {
        return local_put(change, record, place);
    }
    change->replica->totals.name_creations++;
    return succession_put(change, record, &(struct fact){0}, place);
}

static int make_file(struct volume_call *call, const struct parent *parent,
                     const struct new_file *file, struct handle *handle)
{
    struct change change = change_begin(parent->node.replica, call->caller.uid);
    struct ownership ownership =
        permissions_of_new_file(&call->caller, &parent->node.attributes, file);
    struct object *object =
        name_new_file(&change, new_record(&change, file, &ownership), &parent->place);
    struct view *view = views_main(object);
    view->has_verifier = file->type == FILE_REGULAR && file->mode == CREATE_EXCLUSIVE;
    view->verifier = view->has_verifier ? file->verifier : 0;
    *handle = node_handle(&parent->node, SPACE_FILE, view->handle);
    parent_finish(call, parent);

    int code = sets_size(file) ? write_set_size(call, *handle, file->attributes.size) : 0;
    if (code == 0 && (file->attributes.fields & (SET_ATIME | SET_MTIME))) {
        write_set_times(call, *handle, &file->attributes);
    }
    return code;
}

static int create(struct volume_call *call, struct handle directory, const char *name,
                  const struct new_file *file, struct found *found, struct transition *change)
{
    struct parent parent;
    int code = parent_open(call, directory, name, change, &parent);
    if (code != 0 || parent_name_is_reserved(&parent)) {
        return code != 0 ? code : EEXIST;
    }
    struct handle handle = node_methods(&parent.node)->lookup(&parent.node, name);
    if (handle.id != 0) {
        code = open_existing(call, handle, file);
    } else {
        code = parent_check_adding(call, &parent);
        code =
            code == 0 && parent.node.key == LISTS_ID && file->type != FILE_REGULAR ? EPERM : code;
        code = code != 0 ? code : check_new_file(call, file);
        if (code == 0 && file->type == FILE_DIRECTORY) {
            code = paths_check_nesting(parent.node.replica, parent.place.parent);
        }
        code = code != 0 ? code : make_file(call, &parent, file, &handle);
    }
    if (code == 0) {
        *found = (struct found){handle, node_attributes(call->site, handle)};
    }
    return code;
}

int volume_create(struct volume_call *call, struct handle directory, const char *name,
                  const struct new_file *file, struct found *found, struct transition *change)
{
    int code = 0;
    *found = (struct found){0};
    *change = (struct transition){0};
    call_reach(call, directory);
    do {
        code = call_begin(call, CALL_CHANGES_NAMES);
        if (code == 0) {
            code = call_end(call, CALL_CHANGES_NAMES,
                            create(call, directory, name, file, found, change));
        }
    } while (call_made_room(call, &code) || call_has_waited(call));
    return code;
}

static int check_link(const struct volume_call *call, const struct node *node,
                      const struct parent *parent)
{
    if (parent_name_is_reserved(parent) ||
        names_lookup(parent->node.replica, parent->node.key, parent->place.name).handle != 0) {
        return EEXIST;
    }
    if (node->attributes.type == FILE_DIRECTORY) {
        return EPERM;
    }
    /* A second name would take an orphan out of the orphanage, which a link must not do. */
    if (node->replica != parent->node.replica || node->handle.space != SPACE_FILE ||
        !object_is_named(node->object->record)) {
        return EXDEV;
    }
    if (parent->node.key == LISTS_ID || lists_hold(node->object)) {
        return EXDEV;
    }
    if (local_takes(node->replica, &parent->place) &&
        !local_can_hold(node->replica, node->handle.id)) {
        return EXDEV;
    }
    int code = parent_check_adding(call, parent);
    if (code == 0 && node->attributes.links >= VOLUME_LINK_MAX) {
        return EMLINK;
    }
    return code != 0 ? code : call_check_room(call, 0);
}

static void add_link(const struct change *change, struct object *object, const struct place *place)
{
    if (local_takes(change->replica, place)) {
        local_put(change, record_copy(object->record), place);
        return;
    }
    struct fact *model = fact_ref(object_location(object->record));
    struct record *record =
        object->is_site_local ? tree_publish(&change->editor, object) : record_copy(object->record);
    succession_put(change, record, model, place);
    fact_unref(model);
    change->replica->totals.name_creations++;
}

static int link_file(struct volume_call *call, struct handle file, struct handle directory,
                     const char *name, struct attributes *attributes, struct transition *transition)
{
    struct parent parent;
    struct node node;
    int opened = node_open(call->site, file, &node);
    int code = parent_open(call, directory, name, transition, &parent);
    *attributes = node.attributes;
    code = opened != 0 ? opened : code;
    code = code != 0 ? code : check_link(call, &node, &parent);
    if (code != 0) {
        return code;
    }
    struct change change = change_begin(node.replica, call->caller.uid);
    add_link(&change, naming_single_out(&change, node.object, node.view), &parent.place);
    parent_finish(call, &parent);
    *attributes = node_attributes(call->site, file);
    return 0;
}

int volume_link(struct volume_call *call, struct handle file, struct handle directory,
                const char *name, struct attributes *attributes, struct transition *change)
{
    int code = 0;
    *attributes = (struct attributes){0};
    *change = (struct transition){0};
    call_reach(call, directory);
    do {
        code = call_begin(call, CALL_CHANGES_NAMES);
        if (code == 0) {
            code = call_end(call, CALL_CHANGES_NAMES,
                            link_file(call, file, directory, name, attributes, change));
        }
    } while (call_made_room(call, &code));
    return code;
}
