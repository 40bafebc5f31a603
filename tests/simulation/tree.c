#include "tests/simulation/tree.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define COPY_MARK ".conflict-"

bool identity_equal(struct identity left, struct identity right)
{
    return left.id == right.id && left.space == right.space;
}

const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash != NULL ? slash + 1 : path;
}

char *path_parent(const char *path)
{
    const char *slash = strrchr(path, '/');
    return g_strndup(path, slash != NULL ? slash - path : 0);
}

bool path_is_within(const char *path, const char *top)
{
    size_t length = strlen(top);
    return strncmp(path, top, length) == 0 && (path[length] == '/' || path[length] == '\0');
}

bool path_is_orphan(const char *path)
{
    return path_is_within(path, ORPHANAGE);
}

bool path_is_copy(const char *path)
{
    return strstr(path_name(path), COPY_MARK) != NULL;
}

bool path_is_local(const char *path)
{
    return strstr(path, LOCAL_SUFFIX) != NULL;
}

bool path_is_hidden(const char *path)
{
    return g_str_has_prefix(path_name(path), ".nfs") || path_is_local(path);
}

char *path_plain(const char *path)
{
    const char *mark = strstr(path_name(path), COPY_MARK);
    if (mark == NULL)
        return g_strdup(path);
    return g_strdup_printf("%.*s%s", (int)(mark - path), path, strchrnul(mark + 1, '.'));
}

bool paths_are_rivals(const char *left, const char *right)
{
    g_autofree char *left_plain = path_plain(left);
    g_autofree char *right_plain = path_plain(right);
    return strcmp(left_plain, right_plain) == 0;
}

char *bytes_describe(GBytes *bytes)
{
    const size_t shown = 32;
    size_t size;
    const char *data = g_bytes_get_data(bytes, &size);
    GString *text = g_string_new("\"");
    for (size_t i = 0; i < MIN(size, shown); i++)
        g_string_append_c(text, g_ascii_isprint(data[i]) ? data[i] : '_');
    g_string_append_c(text, '"');
    if (size > shown)
        g_string_append_printf(text, "...(%zu bytes, %08x)", size, g_bytes_hash(bytes));
    return g_string_free(text, FALSE);
}

bool entry_same_bytes(const struct entry *left, const struct entry *right)
{
    if (left->bytes == NULL || right->bytes == NULL)
        return left->bytes == right->bytes;
    return g_bytes_equal(left->bytes, right->bytes);
}

bool entry_is_mirror(const struct entry *entry)
{
    return entry->type == 'd' && entry->identity.space != 0;
}

bool entry_equal(const struct entry *left, const struct entry *right)
{
    return left->type == right->type && identity_equal(left->identity, right->identity) &&
           left->mode == right->mode && left->owner == right->owner &&
           left->links == right->links && entry_same_bytes(left, right);
}

char *entry_describe(const struct entry *entry)
{
    if (entry == NULL)
        return g_strdup("nothing");
    g_autofree char *bytes = entry->bytes != NULL ? bytes_describe(entry->bytes) : g_strdup("");
    return g_strdup_printf("%s [%c %o uid %u links %u handle %u:%" PRIx64 "] %s", entry->path,
                           entry->type, entry->mode, entry->owner, entry->links,
                           entry->identity.space, entry->identity.id, bytes);
}

static void entry_free(void *pointer)
{
    struct entry *entry = pointer;
    g_free(entry->path);
    g_bytes_unref(entry->bytes);
    g_free(entry);
}

struct tree *tree_new(void)
{
    struct tree *tree = g_new(struct tree, 1);
    tree->entries = g_ptr_array_new_null_terminated(16, entry_free, TRUE);
    return tree;
}

struct tree *tree_copy(const struct tree *tree)
{
    struct tree *copy = tree_new();
    TREE_EACH (entry, tree)
        tree_add(copy, entry);
    return copy;
}

void tree_free(struct tree *tree)
{
    if (tree == NULL)
        return;
    g_ptr_array_unref(tree->entries);
    g_free(tree);
}

struct entry *tree_add(struct tree *tree, const struct entry *model)
{
    struct entry *entry = g_memdup2(model, sizeof *model);
    entry->path = g_strdup(model->path);
    if (entry->bytes != NULL)
        g_bytes_ref(entry->bytes);
    struct entry **entries = (struct entry **)tree->entries->pdata;
    int index = (int)tree->entries->len;
    while (index > 0 && strcmp(entries[index - 1]->path, entry->path) > 0)
        index--;
    g_ptr_array_insert(tree->entries, index, entry);
    return entry;
}

struct entry *tree_find(const struct tree *tree, const char *path)
{
    TREE_EACH (entry, tree)
        if (strcmp(entry->path, path) == 0)
            return entry;
    return NULL;
}

struct entry *tree_find_parent(const struct tree *tree, const char *path)
{
    g_autofree char *parent = path_parent(path);
    struct entry *entry = tree_find(tree, parent);
    return entry != NULL && entry->type == 'd' ? entry : NULL;
}

struct entry *tree_find_identity(const struct tree *tree, struct identity identity)
{
    TREE_EACH (entry, tree)
        if (identity_equal(entry->identity, identity))
            return entry;
    return NULL;
}

bool tree_has_twin(const struct tree *tree, const struct entry *entry)
{
    TREE_EACH (other, tree)
        if (strcmp(other->path, entry->path) != 0 && other->type != 'd' &&
            entry_same_bytes(other, entry) && paths_are_rivals(other->path, entry->path))
            return true;
    return false;
}

void tree_print(const struct tree *tree)
{
    TREE_EACH (entry, tree) {
        if (entry->path[0] == '\0' || strcmp(entry->path, ORPHANAGE) == 0)
            continue;
        g_autofree char *text = entry_describe(entry);
        g_print("        %s\n", text);
    }
}

void tree_compare(const struct tree *left, const struct tree *right, difference_visitor *visit,
                  void *context)
{
    struct entry **one = (struct entry **)left->entries->pdata;
    struct entry **other = (struct entry **)right->entries->pdata;
    while (*one != NULL || *other != NULL) {
        int order = *one == NULL ? 1 : *other == NULL ? -1 : strcmp((*one)->path, (*other)->path);
        const struct entry *from_left = order <= 0 ? *one++ : NULL;
        const struct entry *from_right = order >= 0 ? *other++ : NULL;
        if (order != 0 || !entry_equal(from_left, from_right))
            visit(context, from_left, from_right);
    }
}

static void add_links(struct tree *tree, struct identity identity, int change)
{
    TREE_EACH (entry, tree)
        if (entry->type != 'd' && identity_equal(entry->identity, identity))
            entry->links += change;
}

static void drop(struct tree *tree, struct entry *entry)
{
    add_links(tree, entry->identity, -1);
    g_ptr_array_remove(tree->entries, entry);
}

static bool has_children(const struct tree *tree, const struct entry *directory)
{
    TREE_EACH (entry, tree)
        if (entry != directory && path_is_within(entry->path, directory->path))
            return true;
    return false;
}

int tree_create(struct tree *tree, const struct entry *model)
{
    if (tree_find(tree, model->path) != NULL)
        return EEXIST;
    tree_add(tree, model);
    return 0;
}

int tree_link(struct tree *tree, const char *path, const char *target)
{
    struct entry model = *tree_find(tree, path);
    if (model.type == 'd')
        return EPERM;
    model.path = (char *)target;
    int status = tree_create(tree, &model);
    if (status == 0)
        add_links(tree, model.identity, 1);
    return status;
}

int tree_unlink(struct tree *tree, const char *path)
{
    struct entry *entry = tree_find(tree, path);
    if (entry->type == 'd')
        return EISDIR;
    drop(tree, entry);
    return 0;
}

int tree_rmdir(struct tree *tree, const char *path)
{
    struct entry *entry = tree_find(tree, path);
    if (entry->type != 'd')
        return ENOTDIR;
    if (has_children(tree, entry))
        return ENOTEMPTY;
    drop(tree, entry);
    return 0;
}

static int compare_paths(const void *left, const void *right)
{
    return strcmp((*(struct entry *const *)left)->path, (*(struct entry *const *)right)->path);
}

int tree_rename(struct tree *tree, const char *path, const char *target)
{
    const struct entry *source = tree_find(tree, path);
    const struct entry *replaced = tree_find(tree, target);
    if (replaced != NULL && identity_equal(source->identity, replaced->identity))
        return 0;
    if (path_is_within(target, path))
        return EINVAL;
    if (replaced != NULL) {
        int status = source->type == 'd' ? tree_rmdir(tree, target) : tree_unlink(tree, target);
        if (status != 0)
            return status;
    }
    TREE_EACH (entry, tree) {
        if (!path_is_within(entry->path, path))
            continue;
        char *moved = g_strconcat(target, entry->path + strlen(path), NULL);
        g_free(entry->path);
        entry->path = moved;
    }
    g_ptr_array_sort(tree->entries, compare_paths);
    return 0;
}

/* Gives the file this size, then lays `patch`, which may be NULL, over it at `offset`. */
static int rewrite(struct tree *tree, const struct entry *file, size_t size, size_t offset,
                   GBytes *patch)
{
    if (file->type != 'f')
        return EINVAL;
    char *data = g_malloc0(size + 1);
    size_t kept = MIN(size, g_bytes_get_size(file->bytes));
    if (kept > 0)
        memcpy(data, g_bytes_get_data(file->bytes, NULL), kept);
    if (patch != NULL)
        memcpy(data + offset, g_bytes_get_data(patch, NULL), g_bytes_get_size(patch));
    g_autoptr(GBytes) bytes = g_bytes_new_take(data, size);
    TREE_EACH (entry, tree) {
        if (!identity_equal(entry->identity, file->identity))
            continue;
        g_bytes_unref(entry->bytes);
        entry->bytes = g_bytes_ref(bytes);
    }
    return 0;
}

int tree_write(struct tree *tree, const char *path, size_t offset, GBytes *bytes)
{
    const struct entry *file = tree_find(tree, path);
    size_t size = file->type == 'f' ? g_bytes_get_size(file->bytes) : 0;
    return rewrite(tree, file, MAX(size, offset + g_bytes_get_size(bytes)), offset, bytes);
}

int tree_truncate(struct tree *tree, const char *path, size_t size)
{
    return rewrite(tree, tree_find(tree, path), size, 0, NULL);
}

int tree_chmod(struct tree *tree, const char *path, uint32_t mode)
{
    struct identity identity = tree_find(tree, path)->identity;
    TREE_EACH (entry, tree)
        if (identity_equal(entry->identity, identity))
            entry->mode = mode;
    return 0;
}
