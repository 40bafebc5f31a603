/* The calls that change nothing. */
#include "replica/fs/node.h"
#include "replica/fs/permissions.h"
#include "replica/graft/routes.h"
#include "replica/selective/demand.h"
#include "replica/tree/writing.h"
#include "replica/wait.h"

#include <unistd.h>

/* About what the metadata of one more file takes. */
#define BYTES_PER_FILE 1024

/* A restore or a rollback may cancel the writes that a read is reading, though the file stays. */
#define READ_TRIES 3

/* Takes the lock, which finish lets go. `attributes` may be NULL. */
static int start(struct volume_call *call, struct handle file, struct node *node,
                 struct attributes *attributes)
{
    call_reach(call, file);
    call_begin(call, CALL_READS);
    int code = node_open(call->site, file, node);
    if (attributes != NULL) {
        *attributes = node->attributes;
    }
    return code;
}

static int finish(struct volume_call *call, int code)
{
    site_resume(call->site);
    return call_end(call, CALL_READS, code);
}

int volume_flush(struct site *site, uint64_t ticket)
{
    return store_flush(site->store, ticket);
}

uint64_t volume_write_verifier(struct site *site)
{
    return site->write_verifier;
}

int volume_space(struct volume_call *call, struct handle file, struct volume_space *space)
{
    struct node node;
    int code = start(call, file, &node, NULL);
    if (code == 0) {
        struct store_space disk = store_space(call->site->store);
        space->total_bytes = disk.total_bytes;
        space->free_bytes =
            disk.free_bytes - MIN(draft_buffered_total(call->site->store), disk.free_bytes);
        space->free_files = space->free_bytes / BYTES_PER_FILE;
        space->total_files = space->free_files + node.replica->totals.objects;
    }
    return finish(call, code);
}

int volume_getattr(struct volume_call *call, struct handle file, struct attributes *attributes)
{
    struct node node;
    call_begin(call, CALL_READS);
    int code = node_glance(call->site, file, &node);
    *attributes = node.attributes;
    return finish(call, code);
}

int volume_access(struct volume_call *call, struct handle file, int *allowed,
                  struct attributes *attributes)
{
    struct node node;
    int code = start(call, file, &node, attributes);
    *allowed = 0;
    if (code == 0 && !node_is_blocked(&node)) {
        bool can_change =
            (file.space == SPACE_FILE || file.space == SPACE_SHADOW || file.space == SPACE_LISTS) &&
            !node_is_read_only(&node);
        *allowed |= permits(&call->caller, &node.attributes, R_OK) ? R_OK : 0;
        *allowed |= can_change && permits(&call->caller, &node.attributes, W_OK) ? W_OK : 0;
        *allowed |= permits(&call->caller, &node.attributes, X_OK) ? X_OK : 0;
    }
    return finish(call, code);
}

/* Moves the node from a directory to what `name` is in it, as node_glance finds that. */
static int step(struct volume_call *call, struct node *node, const char *name)
{
    int code = node_check_search(call, node, name);
    if (code != 0 || strcmp(name, ".") == 0) {
        return code;
    }
    const struct space_methods *methods = node_methods(node);
    struct handle next =
        strcmp(name, "..") == 0 ? methods->parent(node) : methods->lookup(node, name);
    code = next.id == 0 ? ENOENT : node_open(call->site, next, node);
    if (code == 0 && node->object != NULL && node->object->record->kind == RECORD_GRAFT_POINT) {
        code = node_glance(call->site, routes_cross(node, node->object->id, next.id), node);
    }
    return code;
}

int volume_lookup(struct volume_call *call, struct handle directory, const char *name,
                  struct found *found, struct attributes *directory_attributes)
{
    struct node node;
    int code = start(call, directory, &node, directory_attributes);
    if (code == 0) {
        code = step(call, &node, name);
    }
    *found = code == 0 ? (struct found){node.handle, node.attributes} : (struct found){0};
    return finish(call, code);
}

int volume_walk(struct volume_call *call, const char *volume, const char *path, struct found *found)
{
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    call_begin(call, CALL_READS);
    struct replica *replica = site_replica_named(call->site, volume);
    struct node node = {0};
    int code =
        replica == NULL || !replica_is_exported(replica)
            ? ENOENT
            : node_open(call->site, (struct handle){.volume = replica->id, .id = ROOT_ID}, &node);
    for (char **name = names; code == 0 && *name != NULL; name++) {
        code = **name == '\0' ? 0 : step(call, &node, *name);
        if (code == 0 && volume_is_graft(node.handle)) {
            finish(call, 0);
            code = start(call, node.handle, &node, NULL);
        }
    }
    *found = code == 0 ? (struct found){node.handle, node.attributes} : (struct found){0};
    return finish(call, code);
}

/* Yields. The range lies within the file. */
static int read_range(struct volume_call *call, const struct node *node, uint64_t offset,
                      void *buffer, size_t count)
{
    if (count == 0) {
        return 0;
    }
    if (node->handle.space == SPACE_CONTROL) {
        memcpy(buffer, (const char *)g_bytes_get_data(node->replica->log_text, NULL) + offset,
               count);
        return 0;
    }
    int code = demand_range(call, node->replica, &node->content, offset, count);
    if (code != 0) {
        return code;
    }
    const struct writing *writing = node->view != NULL ? node->view->writing : NULL;
    struct draft *draft = writing != NULL ? draft_ref(writing->draft) : NULL;
    code = content_read(call->site->store, &node->content, draft, offset, buffer, count,
                        call->no_wait);
    g_clear_pointer(&draft, draft_unref);
    return code;
}

static int read_link(struct volume_call *call, struct handle file, char **target,
                     struct attributes *attributes)
{
    struct node node;
    int code = start(call, file, &node, attributes);
    *target = NULL;
    if (code == 0 &&
        (node.attributes.type != FILE_SYMLINK || node.content.size > VOLUME_TARGET_MAX)) {
        code = EINVAL;
    }
    if (code == 0) {
        *target = g_malloc0(node.content.size + 1);
        code = read_range(call, &node, 0, *target, node.content.size);
    }
    code = finish(call, code);
    if (code != 0) {
        g_clear_pointer(target, g_free);
    }
    return code;
}

int volume_readlink(struct volume_call *call, struct handle file, char **target,
                    struct attributes *attributes)
{
    int code = 0;
    do {
        code = read_link(call, file, target, attributes);
    } while (call_has_waited(call));
    return code;
}

static int check_readable(const struct volume_call *call, const struct node *node)
{
    if (node->attributes.type != FILE_REGULAR) {
        return node->attributes.type == FILE_DIRECTORY ? EISDIR : EINVAL;
    }
    return permits_reading(&call->caller, &node->attributes) && !node_is_blocked(node) ? 0 : EACCES;
}

static int read_file(struct volume_call *call, struct handle file, uint64_t offset, void *buffer,
                     size_t *count, struct attributes *attributes)
{
    struct node node;
    int code = start(call, file, &node, attributes);
    if (code == 0) {
        code = check_readable(call, &node);
    }
    size_t length = MIN(*count, node.attributes.size - MIN(offset, node.attributes.size));
    if (code == 0) {
        code = read_range(call, &node, offset, buffer, length);
    }
    if (code == 0) {
        *count = length;
    }
    return finish(call, code);
}

int volume_read(struct volume_call *call, struct handle file, uint64_t offset, void *buffer,
                size_t *count, struct attributes *attributes)
{
    int code = 0;
    unsigned tries = 0;
    do {
        code = read_file(call, file, offset, buffer, count, attributes);
    } while (call_has_waited(call) || (code == ESTALE && ++tries < READ_TRIES));
    return code;
}

int volume_seek_data(struct volume_call *call, struct handle file, uint64_t offset, uint64_t *data)
{
    struct node node;
    int code = start(call, file, &node, NULL);
    if (code == 0) {
        code = check_readable(call, &node);
    }
    if (code == 0) {
        const struct writing *writing = node.view != NULL ? node.view->writing : NULL;
        bool is_mapped =
            file.space != SPACE_CONTROL && (writing == NULL || draft_is_clean(writing->draft));
        *data = is_mapped && offset < node.content.size
                    ? content_seek_data(call->site->store, &node.content, offset)
                    : MIN(offset, node.attributes.size);
    }
    return finish(call, code);
}

static int list(struct listing *listing, uint64_t cookie)
{
    const struct node *directory = listing->directory;
    const struct space_methods *methods = node_methods(directory);
    if (cookie < 1) {
        listing_emit(listing, ".", 1, directory->handle);
    }
    if (cookie < 2) {
        listing_emit(listing, "..", 2, methods->parent(directory));
    }
    return listing->is_full ? 0 : methods->list(listing, cookie);
}

int volume_readdir(struct volume_call *call, struct handle directory, uint64_t cookie,
                   bool with_attributes, directory_visitor *visit, void *context, bool *end,
                   struct attributes *attributes)
{
    struct node node;
    int code = start(call, directory, &node, attributes);
    if (code == 0 && node.attributes.type != FILE_DIRECTORY) {
        code = ENOTDIR;
    }
    if (code == 0 && !permits(&call->caller, &node.attributes, R_OK)) {
        code = EACCES;
    }
    if (code == 0) {
        struct listing listing = {
            .directory = &node,
            .with_attributes = with_attributes && permits(&call->caller, &node.attributes, X_OK),
            .visit = visit,
            .context = context,
        };
        code = list(&listing, cookie);
        *end = !listing.is_full;
    }
    return finish(call, code);
}
