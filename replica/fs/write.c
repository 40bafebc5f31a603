#include "replica/fs/write.h"

#include "replica/fs/permissions.h"
#include "replica/selective/demand.h"
#include "replica/settle.h"
#include "replica/tree/change.h"
#include "replica/tree/naming.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"
#include "replica/wait.h"

/* A stable write to a larger file is bulk work. */
#define QUICK_SIZE_MAX BLOCK_SIZE

static int check_writable(const struct volume_call *call, const struct node *node)
{
    if (node->attributes.type != FILE_REGULAR) {
        return node->attributes.type == FILE_DIRECTORY ? EISDIR : EINVAL;
    }
    if (node->handle.space != SPACE_FILE || node_is_read_only(node)) {
        return EROFS;
    }
    return permits_writing(&call->caller, &node->attributes) ? 0 : EACCES;
}

static int open_for_change(struct volume_call *call, struct handle file, struct node *node,
                           struct transition *change)
{
    int code = node_open(call->site, file, node);
    change->before = node->attributes;
    change->after = node->attributes;
    return code;
}

/* Opens the node again if it changes anything. */
static int set_ownership(struct volume_call *call, struct node *node,
                         const struct ownership *ownership)
{
    if (ownership_equal(&node->object->ownership, ownership)) {
        return 0;
    }
    struct change change = change_begin(node->replica, call->caller.uid);
    struct record *record =
        record_copy(naming_single_out(&change, node->object, node->view)->record);
    edit_set_ownership(&change.editor, record, ownership);
    tree_put(node->replica, record);
    settle(node->replica);
    return node_open(call->site, node->handle, node);
}

/* Writes that are cancelled under a file that stays were replaced by a restore or a resolution. */
static int save(struct volume_call *call, const struct node *node, bool commit)
{
    int code = writing_save(node->view->writing, commit, call->no_wait);
    return code == ESTALE && node_attributes(call->site, node->handle).type != 0 ? EIO : code;
}

static int check_write(const struct volume_call *call, const struct node *node, uint64_t offset,
                       size_t count, bool stable)
{
    int code = check_writable(call, node);
    if (code != 0) {
        return code;
    }
    if (offset > VOLUME_FILE_SIZE_MAX || count > VOLUME_FILE_SIZE_MAX - offset) {
        return EFBIG;
    }
    if (node->view->writing != NULL && writing_is_stuck(node->view->writing)) {
        return EIO;
    }
    if (stable && call->no_wait && MAX(offset + count, node->attributes.size) > QUICK_SIZE_MAX) {
        return EWOULDBLOCK;
    }
    /* Both ends of the range may take a whole block. */
    return call_check_room(call, count + 2 * BLOCK_SIZE);
}

static int write_bytes(struct volume_call *call, struct handle file, uint64_t offset,
                       const void *bytes, size_t count, bool stable, struct transition *change)
{
    int throttled = writings_throttle(call->site, call->no_wait);
    struct node node;
    int code = open_for_change(call, file, &node, change);
    if (code == 0) {
        code = throttled != 0 ? throttled : check_write(call, &node, offset, count, stable);
    }
    if (code == 0 && count > 0) {
        code = demand_whole(call, node.replica, &node.content);
    }
    if (code == 0 && count > 0) {
        struct ownership ownership = permissions_after_write(&call->caller, &node.attributes);
        code = set_ownership(call, &node, &ownership);
    }
    if (code == 0 && count > 0) {
        draft_write(writing_note(node.object, node.view, call->caller.uid)->draft, offset, bytes,
                    count);
        view_touch(node.object, node.view, true);
        change->after = node_attributes(call->site, file);
    }
    return code == 0 && stable && node.view->writing != NULL ? save(call, &node, true) : code;
}

int volume_write(struct volume_call *call, struct handle file, uint64_t offset, const void *bytes,
                 size_t count, bool stable, struct transition *change)
{
    enum call_kind kind = stable ? CALL_COMMITS : CALL_BUFFERS;
    int code = 0;
    *change = (struct transition){0};
    do {
        code = call_begin(call, kind);
        if (code == 0) {
            code =
                call_end(call, kind, write_bytes(call, file, offset, bytes, count, stable, change));
        }
    } while (call_made_room(call, &code) || call_has_waited(call));
    return code;
}

static int commit(struct volume_call *call, struct handle file, struct transition *change)
{
    struct node node;
    int code = open_for_change(call, file, &node, change);
    if (code == 0 && node.view != NULL && node.view->writing != NULL) {
        code = save(call, &node, true);
    }
    return code;
}

int volume_commit(struct volume_call *call, struct handle file, struct transition *change)
{
    int code = 0;
    *change = (struct transition){0};
    do {
        code = call_begin(call, CALL_COMMITS);
        if (code == 0) {
            code = call_end(call, CALL_COMMITS, commit(call, file, change));
        }
    } while (call_made_room(call, &code));
    return code;
}

/* After a failed save, the size may be that of a truncation which is not on disk. */
static bool has_size(const struct node *node, uint64_t size)
{
    const struct writing *writing = node->view->writing;
    return size == node->attributes.size && (writing == NULL || writing->failure == 0);
}

int write_check_size(const struct volume_call *call, const struct node *node, uint64_t size)
{
    int code = check_writable(call, node);
    if (code != 0) {
        return code;
    }
    if (size > VOLUME_FILE_SIZE_MAX) {
        return EFBIG;
    }
    if (node_is_blocked(node)) {
        return EACCES;
    }
    return call->no_wait && !has_size(node, size) ? EWOULDBLOCK : 0;
}

int write_set_size(struct volume_call *call, struct handle file, uint64_t size)
{
    struct node node;
    int code = node_open(call->site, file, &node);
    if (code != 0 || has_size(&node, size)) {
        return code;
    }
    code = size > 0 ? demand_whole(call, node.replica, &node.content) : 0;
    /* What was committed becomes a version, so that peers see that and not an emptied file. */
    if (size == 0 && node.view->writing != NULL && node.view->writing->has_promised) {
        writing_seal(node.object, node.view);
        settle(node.replica);
        code = node_open(call->site, file, &node);
    }
    if (code == 0) {
        struct ownership ownership = permissions_after_write(&call->caller, &node.attributes);
        code = set_ownership(call, &node, &ownership);
    }
    if (code != 0) {
        return code;
    }
    struct writing *writing = writing_note(node.object, node.view, call->caller.uid);
    draft_truncate(writing->draft, size);
    writing->has_promised = size != 0;
    view_touch(node.object, node.view, true);
    return save(call, &node, false);
}

static void set_mtime(struct volume_call *call, const struct node *node, int64_t mtime)
{
    struct view *view = node->view;
    view->mtime = mtime;
    if (view->writing != NULL) {
        view->writing->has_promised |= view->content.size > 0;
        return;
    }
    struct editor editor = replica_editor(node->replica, call->caller.uid);
    struct record *record = record_copy(node->object->record);
    edit_set_mtime(&editor, record, record_find(node->object->record, view->version), mtime);
    tree_put(node->replica, record);
    settle(node->replica);
}

void write_set_times(struct volume_call *call, struct handle file, const struct new_attributes *set)
{
    struct node node;
    if (node_open(call->site, file, &node) != 0) {
        return;
    }
    int64_t now = site_time(call->site);
    view_touch(node.object, node.view, false);
    if (set->fields & (SET_ATIME | SET_ATIME_NOW)) {
        node.view->atime = set->fields & SET_ATIME ? set->atime : now;
    }
    if (set->fields & (SET_MTIME | SET_MTIME_NOW)) {
        set_mtime(call, &node, set->fields & SET_MTIME ? set->mtime : now);
    }
}

static int check_set(const struct volume_call *call, const struct node *node,
                     const struct new_attributes *set, const int64_t *ctime_guard)
{
    if (ctime_guard != NULL && *ctime_guard != node->attributes.ctime) {
        return ECANCELED;
    }
    if (node->handle.space != SPACE_FILE || node_is_read_only(node)) {
        return EROFS;
    }
    int code = permissions_check_set(&call->caller, &node->attributes, set);
    return code == 0 && (set->fields & SET_SIZE) ? write_check_size(call, node, set->size) : code;
}

static int set_attributes(struct volume_call *call, struct handle file,
                          const struct new_attributes *set, const int64_t *ctime_guard,
                          struct transition *change)
{
    struct node node;
    int code = open_for_change(call, file, &node, change);
    if (code == 0) {
        code = check_set(call, &node, set, ctime_guard);
    }
    if (code != 0 || set->fields == 0) {
        return code;
    }
    node.view->has_verifier = false;
    struct ownership ownership = permissions_after_set(&call->caller, &node.attributes, set);
    if (set->fields & SET_SIZE) {
        code = write_set_size(call, file, set->size);
    }
    if (code == 0) {
        code = node_open(call->site, file, &node);
    }
    if (code == 0 && (set->fields & (SET_MODE | SET_UID | SET_GID))) {
        code = set_ownership(call, &node, &ownership);
    }
    if (code == 0) {
        write_set_times(call, file, set);
    }
    change->after = node_attributes(call->site, file);
    return code;
}

int volume_setattr(struct volume_call *call, struct handle file, const struct new_attributes *set,
                   const int64_t *ctime_guard, struct transition *change)
{
    enum call_kind kind = set->fields & SET_SIZE ? CALL_COMMITS : CALL_CHANGES_NAMES;
    *change = (struct transition){0};
    int code = 0;
    do {
        code = call_begin(call, kind);
        if (code == 0) {
            code = call_end(call, kind, set_attributes(call, file, set, ctime_guard, change));
        }
    } while (call_has_waited(call));
    return code;
}
