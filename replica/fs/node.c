#include "replica/fs/node.h"

#include "replica/fs/permissions.h"
#include "replica/graft/routes.h"
#include "replica/graft/summons.h"
#include "replica/mail/mishaps.h"
#include "replica/store/conflicts.h"
#include "replica/store/content.h"
#include "replica/wait.h"

#include <unistd.h>

/* A try that fails can itself leave something to give up, for ever. */
#define ROOM_TRIES_MAX 64

#define DIRECTORY_SIZE 4096

static const struct space_methods *const spaces[] = {
    [SPACE_FILE] = &file_space,
    [SPACE_MIRROR] = &file_space,
    [SPACE_SHADOW] = &shadow_space,
    [SPACE_CONTROL] = &control_space,
    [SPACE_HISTORY] = &history_space,
    [SPACE_PAST_NAME] = &past_name_space,
    [SPACE_PAST_VERSION] = &past_version_space,
    [SPACE_LISTS] = &lists_space,
};

const struct space_methods *node_methods(const struct node *node)
{
    return spaces[node->handle.space];
}

int node_open(struct site *site, struct handle handle, struct node *node)
{
    *node = (struct node){.replica = site_replica(site, handle.volume), .handle = handle};
    int code = handle.route != 0 ? routes_follow(site, handle) : 0;
    if (code != 0) {
        return code;
    }
    if (node->replica == NULL || handle.space >= G_N_ELEMENTS(spaces) || handle.id == 0 ||
        handle.id >= ID_LIMIT) {
        return ESTALE;
    }
    code = node_methods(node)->open(node);
    if (code != 0) {
        node->attributes = (struct attributes){0};
        return code;
    }
    node->attributes.fileid = node_fileid(handle);
    /* In history, where it leads nowhere, a graft point is an empty file. */
    if ((enum record_kind)node->attributes.type == RECORD_GRAFT_POINT) {
        node->attributes.type = handle.space == SPACE_FILE ? FILE_DIRECTORY : FILE_REGULAR;
        node->attributes.device = 0;
    }
    if (node->attributes.type == FILE_DIRECTORY) {
        node->attributes.size = DIRECTORY_SIZE;
        node->attributes.used = DIRECTORY_SIZE;
    }
    return 0;
}

int node_glance(struct site *site, struct handle handle, struct node *node)
{
    struct handle point;
    if (!routes_find_stand_in(site, handle, &point)) {
        return node_open(site, handle, node);
    }
    int code = node_open(site, point, node);
    node->handle = handle;
    node->attributes.fileid = node_fileid(handle);
    return code;
}

struct handle node_handle(const struct node *beside, enum space space, uint64_t id)
{
    struct handle handle = beside->handle;
    handle.id = id;
    handle.space = space;
    return handle;
}

uint64_t node_fileid(struct handle handle)
{
    uint64_t id =
        handle.space == SPACE_FILE ? handle.id : record_derive_id(handle.id, handle.space, NULL);
    return id ^ handle.route;
}

struct attributes node_attributes(struct site *site, struct handle handle)
{
    struct node node;
    node_glance(site, handle, &node);
    return node.attributes;
}

void node_make_up(struct node *node, enum file_type type, const struct ownership *ownership,
                  int64_t time)
{
    /* For a directory, one link is the customary way to say that the count is not kept. */
    node->attributes = (struct attributes){
        .type = type,
        .mode = ownership->mode,
        .links = 1,
        .uid = ownership->uid,
        .gid = ownership->gid,
        .device = ownership->device,
        .atime = time,
        .mtime = time,
        .ctime = time,
    };
}

bool node_is_read_only(const struct node *node)
{
    return node->replica->is_read_only || routes_are_read_only(node->replica->site, node->handle);
}

bool node_is_blocked(const struct node *node)
{
    if (!node->replica->block_conflicts || node->handle.space != SPACE_FILE ||
        node->attributes.type != FILE_REGULAR) {
        return false;
    }
    bool is_blocked = false;
    RECORD_EACH (name, node->object->record, FACT_NAME) {
        g_autoptr(GPtrArray) entries =
            entries_in_slot(&node->replica->shelf, name->place.parent, name->place.name);
        for (guint index = 0; index < entries->len; index++) {
            const struct entry *entry = entries->pdata[index];
            is_blocked |= entry->space == SPACE_MIRROR && entry->handle == node->view->handle;
        }
    }
    return is_blocked;
}

int node_check_search(const struct volume_call *call, const struct node *directory,
                      const char *name)
{
    if (directory->attributes.type != FILE_DIRECTORY) {
        return ENOTDIR;
    }
    if (!permits(&call->caller, &directory->attributes, X_OK) || name[0] == '\0' ||
        strchr(name, '/') != NULL) {
        return EACCES;
    }
    return strlen(name) > VOLUME_NAME_MAX ? ENAMETOOLONG : 0;
}

bool listing_emit(struct listing *listing, const char *name, uint64_t cookie, struct handle handle)
{
    struct found found = {.handle = handle};
    if (listing->with_attributes) {
        found.attributes = node_attributes(listing->directory->replica->site, handle);
    }
    struct directory_entry entry = {
        .name = name,
        .cookie = cookie,
        .fileid = node_fileid(handle),
        .found = found.attributes.type != 0 ? &found : NULL,
    };
    listing->is_full = listing->is_full || !listing->visit(listing->context, &entry);
    return !listing->is_full;
}

void call_reach(const struct volume_call *call, struct handle handle)
{
    for (bool goes_on = handle.route != 0 && !call->can_park && !call->no_wait; goes_on;) {
        site_begin(call->site, STORE_READ);
        struct wait *wait = routes_follow(call->site, handle) == EINPROGRESS
                                ? wait_ref(summons_latest_wait(call->site))
                                : NULL;
        site_leave(call->site, NULL);
        goes_on = wait != NULL && wait_block(wait) == 0;
        g_clear_pointer(&wait, wait_unref);
    }
}

static int await_volume(struct volume_call *call)
{
    int code = call->can_park ? call_may_wait(call) : EHOSTUNREACH;
    return code != 0 ? code : call_wait_for(call, summons_latest_wait(call->site));
}

int call_begin(struct volume_call *call, enum call_kind kind)
{
    enum store_access access = call->no_wait ? STORE_TRY_WRITE : STORE_WRITE;
    if (!site_begin(call->site, kind == CALL_READS ? STORE_READ : access)) {
        return EWOULDBLOCK;
    }
    call->verifier = call->site->write_verifier;
    return 0;
}

int call_end(struct volume_call *call, enum call_kind kind, int code)
{
    bool waits =
        kind == CALL_COMMITS || (kind == CALL_CHANGES_NAMES && !call->site->settings.relaxed);
    /* A rollback while the call had let go of the lock may have taken its change back. */
    if (call->verifier != call->site->write_verifier && kind != CALL_READS &&
        (code == 0 || code == ESTALE)) {
        code = EIO;
    }
    if (call->verifier != call->site->write_verifier && store_is_stopping(call->site->store)) {
        code = EWOULDBLOCK;
    }
    if (code == EINPROGRESS && call->wait == NULL) {
        code = await_volume(call);
    }
    if (kind == CALL_CHANGES_NAMES && !waits && code == 0) {
        store_bar_interruption(call->site->store);
    }
    uint64_t ticket = 0;
    int failure = site_leave(call->site, &ticket);
    if (failure == 0 && code == 0 && waits) {
        call->ticket = ticket;
    }
    return failure != 0 ? failure : code;
}

bool call_made_room(struct volume_call *call, int *code)
{
    /* A file that cannot be fetched for lack of room may never fit, whatever is given up for it. */
    if (call->wait_failure == ENOSPC) {
        return false;
    }
    if (*code == ENOSPC && call->no_wait) {
        *code = EWOULDBLOCK;
    }
    if (*code == ENOSPC && call->room_tries < ROOM_TRIES_MAX) {
        /* If nothing is left to give up, another thread may still have made room since. */
        call->room_tries = site_make_room(call->site) ? call->room_tries + 1 : ROOM_TRIES_MAX;
        return true;
    }
    if (*code == ENOSPC) {
        mishaps_note(call->site, MISHAP_FULL_DISK);
    }
    call->room_tries = 0;
    return false;
}

int call_check_room(const struct volume_call *call, uint64_t bytes)
{
    struct store *store = call->site->store;
    return bytes + draft_buffered_total(store) < store_space(store).free_bytes ? 0 : ENOSPC;
}
