#include "tests/simulation/view.h"

#include "tests/simulation/contents.h"
#include "tests/simulation/failure.h"

#define DEPTH_MAX 64

struct reader {
    struct node *node;
    struct volume_call call;
    struct tree *tree;
};

struct child {
    char *name;
    struct found found;
};

static void expect(const struct reader *reader, int status, const char *action, const char *path)
{
    if (status != 0)
        fail_check("something listed cannot be read", "at %s, %s %s: %s", reader->node->name,
                   action, path, g_strerror(status));
}

static struct identity identity_of(struct handle handle)
{
    return (struct identity){handle.id, handle.space};
}

static GBytes *read_file(struct reader *reader, const char *path, const struct found *found)
{
    size_t count = found->attributes.size + 1;
    void *bytes = g_malloc(count);
    struct attributes attributes;
    expect(reader, volume_read(&reader->call, found->handle, 0, bytes, &count, &attributes), "read",
           path);
    expect(reader, count == found->attributes.size ? 0 : ERANGE, "the size of", path);
    return g_bytes_new_take(bytes, count);
}

static GBytes *read_symlink(struct reader *reader, const char *path, const struct found *found)
{
    char *target;
    struct attributes attributes;
    expect(reader, volume_readlink(&reader->call, found->handle, &target, &attributes), "readlink",
           path);
    return g_bytes_new_take(target, strlen(target));
}

static bool collect(void *context, const struct directory_entry *entry)
{
    if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0) {
        struct child child = {g_strdup(entry->name), *entry->found};
        g_array_append_val((GArray *)context, child);
    }
    return true;
}

static void read_entry(struct reader *reader, const char *path, const struct found *found,
                       int depth);

static void read_directory(struct reader *reader, const char *path, struct handle directory,
                           int depth)
{
    g_autoptr(GArray) children = g_array_new(FALSE, FALSE, sizeof(struct child));
    bool end;
    struct attributes attributes;
    expect(reader, depth < DEPTH_MAX ? 0 : ELOOP, "list", path);
    expect(reader,
           volume_readdir(&reader->call, directory, 0, true, collect, children, &end, &attributes),
           "list", path);
    expect(reader, end ? 0 : ERANGE, "the end of", path);
    for (guint i = 0; i < children->len; i++) {
        const struct child *child = &g_array_index(children, struct child, i);
        g_autofree char *child_path = g_strconcat(path, "/", child->name, NULL);
        expect(reader, tree_find(reader->tree, child_path) == NULL ? 0 : EEXIST, "a second",
               child_path);
        read_entry(reader, child_path, &child->found, depth + 1);
        g_free(child->name);
    }
}

static void read_entry(struct reader *reader, const char *path, const struct found *found,
                       int depth)
{
    const struct attributes *attributes = &found->attributes;
    struct entry entry = {.path = (char *)path,
                          .type = 'd',
                          .identity = identity_of(found->handle),
                          .mode = attributes->mode,
                          .owner = attributes->uid,
                          .mtime = attributes->mtime,
                          .ctime = attributes->ctime};
    if (attributes->type == FILE_DIRECTORY) {
        tree_add(reader->tree, &entry);
        read_directory(reader, path, found->handle, depth);
        return;
    }
    bool symlink = attributes->type == FILE_SYMLINK;
    g_autoptr(GBytes) bytes = contents_of_unstored(reader->node, found->handle, path);
    if (bytes == NULL)
        bytes = (symlink ? read_symlink : read_file)(reader, path, found);
    entry.type = symlink ? 'l' : 'f';
    entry.links = attributes->links;
    entry.bytes = bytes;
    tree_add(reader->tree, &entry);
}

struct tree *view_read(struct node *node)
{
    struct reader reader = {.node = node, .call = {.site = node->site}};
    struct found found;
    node->changes = 0;
    node->volume_generation = volume_list_generation(node->site);
    if (volume_walk(&reader.call, VOLUME, "/", &found) != 0)
        return NULL;
    node->root = found.handle;
    reader.tree = tree_new();
    read_entry(&reader, "", &found, 0);
    expect(&reader, volume_walk(&reader.call, VOLUME, ORPHANAGE, &found), "look up", ORPHANAGE);
    read_entry(&reader, ORPHANAGE, &found, 0);
    return reader.tree;
}

struct handle view_handle(const struct node *node, const struct entry *entry)
{
    return (struct handle){
        .volume = node->root.volume, .id = entry->identity.id, .space = entry->identity.space};
}

const struct entry *view_follow(struct node *node, const struct tree *tree,
                                const struct entry *directory)
{
    const struct entry *same = tree_find_identity(tree, directory->identity);
    if (same != NULL)
        return same;
    struct volume_call call = {.site = node->site};
    struct found found;
    struct attributes attributes;
    if (volume_lookup(&call, view_handle(node, directory), ".", &found, &attributes) != 0)
        return NULL;
    return tree_find_identity(tree, identity_of(found.handle));
}
