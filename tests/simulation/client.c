#include "tests/simulation/client.h"

#include "tests/simulation/contents.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/view.h"
#include "tests/simulation/watch.h"

struct operation {
    struct node *node;
    const char *verb;
    const char *path;
    const char *target; /* of a link or rename */
    bool takes_name;    /* it removes or renames `path` */
    bool uncommitted;

    struct volume_call call;
    struct handle file;      /* at `path` */
    struct handle parent;    /* of `path` */
    struct handle directory; /* of `target` */
    struct transition change;

    const struct tree *before;
    struct tree *expected;
};

static bool is_special(const char *path)
{
    return path != NULL && (path_is_copy(path) || path_is_orphan(path));
}

/* Whether the file is given a name that it already stands beside, as a copy. */
static bool promotes_copy(const struct operation *operation)
{
    TREE_EACH (entry, operation->before)
        if (operation->target != NULL && entry->identity.id == operation->file.id &&
            path_is_copy(entry->path) && paths_are_rivals(entry->path, operation->target))
            return true;
    return false;
}

/* Whether it is one of the ways to settle a conflict with rm, mv or ln. */
static bool settles(const struct operation *operation)
{
    return promotes_copy(operation) || (operation->takes_name && (is_special(operation->path) ||
                                                                  is_special(operation->target)));
}

static bool begin(struct operation *operation, bool must_exist)
{
    struct node *node = operation->node;
    const struct entry *file = tree_find(node->tree, operation->path);
    const struct entry *parent = tree_find_parent(node->tree, operation->path);
    const struct entry *directory =
        operation->target != NULL ? tree_find_parent(node->tree, operation->target) : parent;
    if (parent == NULL || directory == NULL || operation->path[0] == '\0' ||
        (file == NULL && must_exist))
        return false;
    if (file != NULL)
        operation->file = view_handle(node, file);
    operation->parent = view_handle(node, parent);
    operation->directory = view_handle(node, directory);
    operation->call.site = node->site;
    operation->call.can_park = true;
    operation->before = node->tree;
    operation->expected = tree_copy(node->tree);
    node->cluster->now += MILLISECOND;
    return true;
}

/* Conflict copies and orphans can be removed, and moved to plain names. The rest may be refused. */
static bool may_be_refused(const struct operation *operation)
{
    if (is_special(operation->target))
        return true;
    if (!is_special(operation->path))
        return false;
    const struct entry *entry = tree_find(operation->before, operation->path);
    return !operation->takes_name || entry->type == 'd';
}

/* Where several errors apply, POSIX allows any of them. */
static void check_status(struct operation *operation, int status, int expected)
{
    bool was_merged = status == ENOENT && path_is_copy(operation->path) &&
                      ledger_may_merge(operation->node->cluster->ledger, operation->before,
                                       tree_find(operation->before, operation->path));
    if (was_merged ||
        (status != 0 && status != EIO && status != ESTALE && may_be_refused(operation))) {
        tree_free(operation->expected);
        operation->expected = tree_copy(operation->before);
        return;
    }
    bool either = strcmp(operation->verb, "rename") == 0 || strcmp(operation->verb, "link") == 0;
    if (status != expected && !(either && status != 0 && expected != 0))
        fail_check("promise 5: the wrong result", "at %s, %s %s %s: \"%s\", not \"%s\"",
                   operation->node->name, operation->verb, operation->path,
                   operation->target != NULL ? operation->target : "", g_strerror(status),
                   g_strerror(expected));
}

/* Whether `entry` is one more name of the version that was at `path`. */
static bool is_alias(const struct operation *operation, const struct entry *entry, const char *path)
{
    const struct entry *named = path != NULL ? tree_find(operation->before, path) : NULL;
    return named != NULL && named->type != 'd' && entry_same_bytes(named, entry);
}

static bool may_vanish(const struct operation *operation, const struct entry *entry)
{
    if (entry->type == 'd')
        return path_is_orphan(entry->path) && settles(operation);
    if (!is_special(entry->path))
        return false;
    return tree_has_twin(operation->expected, entry) ||
           ledger_may_merge(operation->node->cluster->ledger, operation->before, entry) ||
           (settles(operation) && (is_alias(operation, entry, operation->path) ||
                                   is_alias(operation, entry, operation->target)));
}

static bool may_differ(const struct operation *operation, const struct entry *expected,
                       const struct entry *shown)
{
    if (expected->type != shown->type)
        return false;
    bool moved = operation->target != NULL && path_is_within(shown->path, operation->target);
    if (shown->type == 'd' && path_is_orphan(shown->path) && strcmp(operation->verb, "chmod") == 0)
        return shown->identity.id == operation->file.id ||
               strcmp(shown->path + strlen(ORPHANAGE), operation->path) == 0;
    bool relinked = is_alias(operation, shown, operation->path) && expected->mode == shown->mode;
    if (entry_same_bytes(expected, shown))
        return (settles(operation) && (moved || relinked)) ||
               tree_has_twin(operation->expected, expected) ||
               tree_has_twin(operation->before, expected);

    /* Taking the other side's version takes it under every hard link. */
    return settles(operation) && is_alias(operation, expected, operation->target) &&
           is_alias(operation, shown, operation->path);
}

static bool holds_orphan(const struct tree *tree, const struct entry *orphan)
{
    if (orphan == NULL || orphan->type == 'd')
        return true;
    TREE_EACH (entry, tree)
        if (path_is_orphan(entry->path) && entry_equal(entry, orphan))
            return true;
    return false;
}

/* The orphanage mirrors the tree's paths, so orphans go with a directory that is renamed. */
static bool follows_directory(const struct operation *operation, const struct entry *expected,
                              const struct entry *shown)
{
    return operation->target != NULL &&
           tree_find(operation->before, operation->path)->type == 'd' &&
           path_is_orphan((expected != NULL ? expected : shown)->path) &&
           holds_orphan(operation->node->tree, expected) &&
           holds_orphan(operation->expected, shown);
}

/* A roll-back can bring a site-local name back beside itself. Nothing sets such a copy aside. */
static bool is_local_copy_moving_up(const struct operation *operation, const struct entry *entry)
{
    bool moves_up = false;
    TREE_EACH (copy, operation->before)
        moves_up |= path_is_local(copy->path) && path_is_copy(copy->path) &&
                    paths_are_rivals(copy->path, operation->path) &&
                    paths_are_rivals(copy->path, entry->path) &&
                    identity_equal(copy->identity, entry->identity);
    return moves_up && operation->node->backup.tree != NULL;
}

static void check_difference(void *context, const struct entry *expected, const struct entry *shown)
{
    const struct operation *operation = context;
    if (follows_directory(operation, expected, shown) ||
        is_local_copy_moving_up(operation, expected != NULL ? expected : shown))
        return;
    if (expected != NULL &&
        (shown != NULL ? may_differ(operation, expected, shown) : may_vanish(operation, expected)))
        return;
    watch_fail(operation->node, "promise 5: the tree is not as POSIX says", expected, shown);
}

/* Settling a conflict chooses all that stays under its name. */
static void note_rivals_kept(const struct operation *operation, const char *path)
{
    struct node *node = operation->node;
    if (!is_special(path))
        return;
    TREE_EACH (entry, node->tree)
        if (paths_are_rivals(entry->path, path))
            ledger_note_kept(node->cluster->ledger, &node->witness, entry);
}

/* To link, unlink or chmod one side of a conflict isolates it, which states its bytes anew. */
static void note_isolation(const struct operation *operation, const char *path)
{
    struct node *node = operation->node;
    const struct entry *file = path != NULL ? tree_find(operation->before, path) : NULL;
    if (file == NULL || file->type == 'd' || tree_find_identity(node->tree, file->identity) == NULL)
        return;
    TREE_EACH (entry, operation->before)
        if (entry != file && paths_are_rivals(entry->path, path))
            ledger_note_kept(node->cluster->ledger, &node->witness, file);
}

static void note(const struct operation *operation)
{
    struct node *node = operation->node;
    struct ledger *ledger = node->cluster->ledger;
    const struct entry *written =
        operation->uncommitted ? tree_find(node->tree, operation->path) : NULL;
    node->cluster->has_false_copies |= operation->target != NULL && path_is_copy(operation->target);
    if (operation->target != NULL && !path_is_hidden(operation->target))
        ledger_note_kept(ledger, &node->witness, tree_find(operation->before, operation->path));
    if (operation->takes_name || operation->target != NULL ||
        strcmp(operation->verb, "chmod") == 0) {
        note_isolation(operation, operation->path);
        note_isolation(operation, operation->target);
    }
    ledger_note_change(ledger, &node->witness, operation->before, node->tree, written);
    if (settles(operation)) {
        note_rivals_kept(operation, operation->path);
        note_rivals_kept(operation, operation->target);
    }
}

static bool finish(struct operation *operation, int status, int expected_status)
{
    struct node *node = operation->node;
    check_status(operation, status, expected_status);
    if (operation->call.ticket != 0 && volume_flush(node->site, operation->call.ticket) != 0)
        fail_check("a flush failed", "at %s, after %s", node->name, operation->verb);
    struct tree *shown = view_read(node);
    struct tree *before = watch_replace(node, shown);
    tree_compare(operation->expected, shown, check_difference, operation);
    if (status == 0)
        note(operation);
    tree_free(before);
    tree_free(operation->expected);
    return status == 0;
}

static bool finish_stable(struct operation *operation, int status, int expected_status)
{
    struct node *node = operation->node;
    if (!finish(operation, status, expected_status))
        return false;
    ledger_note_commit(node->cluster->ledger, &node->witness,
                       (struct identity){operation->file.id, operation->file.space});
    return true;
}

bool client_create(struct node *node, const char *path, char type, const char *target)
{
    struct operation operation = {.node = node, .verb = "create", .path = path};
    if (path_is_copy(path) || (path_is_hidden(path) && !path_is_local(path)) ||
        !begin(&operation, false))
        return false;
    uint32_t mode = type == 'f' ? 0644 : type == 'd' ? 0755 : 0777;
    struct new_file file = {.type = type == 'f'   ? FILE_REGULAR
                                    : type == 'd' ? FILE_DIRECTORY
                                                  : FILE_SYMLINK,
                            .attributes = {.fields = SET_MODE, .mode = mode},
                            .target = target};
    struct found found = {0};
    int status = volume_create(&operation.call, operation.parent, path_name(path), &file, &found,
                               &operation.change);
    g_autoptr(GBytes) bytes = g_bytes_new(target, target != NULL ? strlen(target) : 0);
    struct entry model = {.path = (char *)path,
                          .type = type,
                          .identity = {found.handle.id, found.handle.space},
                          .mode = mode,
                          .links = type != 'd',
                          .bytes = type != 'd' ? bytes : NULL};
    if (status == 0 && tree_find_identity(node->tree, model.identity) != NULL)
        fail_check("promise 5: a new file has an old handle", "at %s, %s", node->name, path);
    return finish(&operation, status, tree_create(operation.expected, &model));
}

static bool is_regular(const struct node *node, const char *path)
{
    const struct entry *entry = tree_find(node->tree, path);
    return entry != NULL && entry->type == 'f';
}

/* An operation that waits for a fetch has changed nothing, and begins anew if that ends well. */
static bool await_fetch(struct operation *operation)
{
    tree_free(operation->expected);
    return contents_await(operation->node, &operation->call);
}

bool client_write(struct node *node, const char *path, size_t offset, GBytes *bytes, bool stable)
{
    struct operation operation = {
        .node = node, .verb = "write", .path = path, .uncommitted = !stable};
    if (!is_regular(node, path) || !begin(&operation, true))
        return false;
    int status =
        volume_write(&operation.call, operation.file, offset, g_bytes_get_data(bytes, NULL),
                     g_bytes_get_size(bytes), stable, &operation.change);
    if (status == EINPROGRESS)
        return await_fetch(&operation) && client_write(node, path, offset, bytes, stable);
    int expected = tree_write(operation.expected, path, offset, bytes);
    return (stable ? finish_stable : finish)(&operation, status, expected);
}

bool client_commit(struct node *node, const char *path)
{
    struct operation operation = {.node = node, .verb = "commit", .path = path};
    if (!is_regular(node, path) || !begin(&operation, true))
        return false;
    int status = volume_commit(&operation.call, operation.file, &operation.change);
    return finish_stable(&operation, status, 0);
}

bool client_truncate(struct node *node, const char *path, size_t size)
{
    struct operation operation = {
        .node = node, .verb = "truncate", .path = path, .uncommitted = true};
    if (!is_regular(node, path) || !begin(&operation, true))
        return false;
    struct new_attributes set = {.fields = SET_SIZE, .size = size};
    int status = volume_setattr(&operation.call, operation.file, &set, NULL, &operation.change);
    if (status == EINPROGRESS)
        return await_fetch(&operation) && client_truncate(node, path, size);
    if (!finish(&operation, status, tree_truncate(operation.expected, path, size)))
        return false;
    witness_note_durable(&node->witness,
                         (struct identity){operation.file.id, operation.file.space});
    return true;
}

bool client_chmod(struct node *node, const char *path, uint32_t mode)
{
    struct operation operation = {.node = node, .verb = "chmod", .path = path};
    const struct entry *entry = tree_find(node->tree, path);
    if (entry == NULL || entry->type == 'l' || !begin(&operation, true))
        return false;
    struct new_attributes set = {.fields = SET_MODE, .mode = mode};
    int status = volume_setattr(&operation.call, operation.file, &set, NULL, &operation.change);
    return finish(&operation, status, tree_chmod(operation.expected, path, mode));
}

bool client_link(struct node *node, const char *path, const char *target)
{
    struct operation operation = {.node = node, .verb = "link", .path = path, .target = target};
    if (!begin(&operation, true))
        return false;
    struct attributes attributes;
    int status = volume_link(&operation.call, operation.file, operation.directory,
                             path_name(target), &attributes, &operation.change);
    return finish(&operation, status, tree_link(operation.expected, path, target));
}

bool client_rename(struct node *node, const char *path, const char *target)
{
    struct operation operation = {
        .node = node, .verb = "rename", .path = path, .target = target, .takes_name = true};
    if (target[0] == '\0' || !begin(&operation, true))
        return false;
    struct transition target_change;
    int status =
        volume_rename(&operation.call, operation.parent, path_name(path), operation.directory,
                      path_name(target), &operation.change, &target_change);
    return finish(&operation, status, tree_rename(operation.expected, path, target));
}

bool client_remove(struct node *node, const char *path)
{
    struct operation operation = {.node = node, .verb = "remove", .path = path, .takes_name = true};
    if (!begin(&operation, true))
        return false;
    int status =
        volume_remove(&operation.call, operation.parent, path_name(path), &operation.change);
    return finish(&operation, status, tree_unlink(operation.expected, path));
}

bool client_rmdir(struct node *node, const char *path)
{
    struct operation operation = {.node = node, .verb = "rmdir", .path = path, .takes_name = true};
    if (!begin(&operation, true))
        return false;
    int status =
        volume_rmdir(&operation.call, operation.parent, path_name(path), &operation.change);
    return finish(&operation, status, tree_rmdir(operation.expected, path));
}

void client_commit_all(struct node *node)
{
    if (node->witness.drafts->len == 0)
        return;
    struct tree *files = tree_copy(node->tree);
    TREE_EACH (entry, files)
        client_commit(node, entry->path);
    tree_free(files);
    ledger_commit_all(node->cluster->ledger, &node->witness);
}
