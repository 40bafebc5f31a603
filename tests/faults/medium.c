#include "tests/faults/medium.h"

#include "tests/support/scratch.h"

#include <stdio.h>
#include <sys/stat.h>

struct inode {
    struct platter *platter; /* NULL for a directory */
    GHashTable *entries;     /* of a directory: inodes by name, as of its last flush */
};

static struct {
    const char *root;
    dev_t device;
    GRand *random;
    GHashTable *inodes; /* by number, which tmpfs never uses again */
    void (*watcher)(void *context);
    void *context;
    const char *ignored;
} medium;

static GHashTable *entries_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

static void inode_free(void *pointer)
{
    struct inode *inode = pointer;
    g_clear_pointer(&inode->platter, platter_free);
    g_hash_table_unref(inode->entries);
    g_free(inode);
}

static struct inode *inode_of(const struct stat *status)
{
    struct inode *inode = g_hash_table_lookup(medium.inodes, GSIZE_TO_POINTER(status->st_ino));
    if (inode == NULL) {
        inode = g_new(struct inode, 1);
        inode->platter = S_ISDIR(status->st_mode) ? NULL : platter_new("", 0);
        inode->entries = entries_new();
        g_hash_table_insert(medium.inodes, GSIZE_TO_POINTER(status->st_ino), inode);
    }
    return inode;
}

static struct inode *inode_at(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return inode_of(&status);
}

/* Empty if there is no such directory. */
static GHashTable *read_entries(const char *directory)
{
    GHashTable *entries = entries_new();
    g_autoptr(GDir) listing = g_dir_open(directory, 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        g_autofree char *path = g_build_filename(directory, name, NULL);
        g_hash_table_insert(entries, g_strdup(name), inode_at(path));
    }
    return entries;
}

static void flush_directory(struct inode *inode, const char *path)
{
    g_hash_table_unref(inode->entries);
    inode->entries = read_entries(path);
}

static void release_medium(void *unused G_GNUC_UNUSED)
{
    g_hash_table_unref(medium.inodes);
    memset(&medium, 0, sizeof medium);
}

const char *medium_new(uint64_t bytes, GRand *random)
{
    const char *root = scratch_keep(realpath(scratch_disk(bytes), NULL), free);
    struct stat status;
    assert_int_equal(stat(root, &status), 0);
    medium.root = root;
    medium.device = status.st_dev;
    medium.random = random;
    medium.inodes = g_hash_table_new_full(NULL, NULL, NULL, inode_free);
    scratch_keep(NULL, release_medium);
    return root;
}

void medium_watch(void (*watcher)(void *context), void *context)
{
    medium.watcher = watcher;
    medium.context = context;
}

void medium_ignore_flushes(const char *pattern)
{
    medium.ignored = pattern;
}

bool medium_has_path(const char *path)
{
    return medium.root != NULL && path != NULL && g_str_has_prefix(path, medium.root);
}

bool medium_has(int descriptor)
{
    struct stat status;
    return medium.root != NULL && fstat(descriptor, &status) == 0 && status.st_dev == medium.device;
}

struct platter *medium_platter(int descriptor)
{
    struct stat status;
    assert_int_equal(fstat(descriptor, &status), 0);
    return inode_of(&status)->platter;
}

void medium_flush(int descriptor, bool fails)
{
    g_autofree char *link = g_strdup_printf("/proc/self/fd/%d", descriptor);
    g_autofree char *path = g_file_read_link(link, NULL);
    if (medium.watcher != NULL) {
        medium.watcher(medium.context);
    }
    if (medium.ignored != NULL && g_pattern_match_simple(medium.ignored, path)) {
        return;
    }
    struct inode *inode = inode_at(link);
    enum fate failure = g_rand_boolean(medium.random) ? FATE_LOST : FATE_MIXED;
    if (inode->platter != NULL) {
        platter_flush(inode->platter, fails ? failure : FATE_KEPT, medium.random);
    } else if (!fails) {
        flush_directory(inode, path);
    }
}

/* Sorted, so that a seed gives the same image each time. Some names come twice. */
static GList *names_in(GHashTable *one, GHashTable *other)
{
    GList *names = g_list_concat(g_hash_table_get_keys(one), g_hash_table_get_keys(other));
    return g_list_sort(names, (GCompareFunc)strcmp);
}

static void write_file(const struct inode *inode, enum fate fate, const char *directory,
                       const char *name)
{
    g_autoptr(GBytes) image = platter_image(inode->platter, fate, medium.random);
    size_t length = 0;
    const void *bytes = g_bytes_get_data(image, &length);
    const void *mark = scratch_mark();
    scratch_write(directory, name, length > 0 ? bytes : "", (gssize)length);
    scratch_release(mark);
}

static void remove_tree(const char *path)
{
    g_autoptr(GDir) listing = g_dir_open(path, 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        g_autofree char *child = g_build_filename(path, name, NULL);
        remove_tree(child);
    }
    (void)remove(path);
}

/* Each name that changed since the flush has a fate of its own. `target` may be `source`. */
static void write_directory(const struct inode *directory, enum fate fate, const char *source,
                            const char *target)
{
    g_autoptr(GHashTable) live = read_entries(source);
    g_autoptr(GList) names = names_in(live, directory->entries);
    for (const GList *item = names; item != NULL; item = item->next) {
        const char *name = item->data;
        if (item->prev != NULL && strcmp(item->prev->data, name) == 0) {
            continue;
        }
        const struct inode *inode =
            g_hash_table_lookup(fate_keeps(fate, medium.random) ? live : directory->entries, name);
        g_autofree char *from = g_build_filename(source, name, NULL);
        g_autofree char *to = g_build_filename(target, name, NULL);
        if (inode == NULL) {
            remove_tree(to);
        } else if (inode->platter != NULL) {
            write_file(inode, fate, target, name);
        } else {
            assert_int_equal(g_mkdir_with_parents(to, 0700), 0);
            write_directory(inode, fate, from, to);
        }
    }
}

void medium_copy(enum fate fate, const char *directory)
{
    write_directory(inode_at(medium.root), fate, medium.root, directory);
}

static void take_as_stable(const char *path)
{
    struct inode *inode = inode_at(path);
    if (inode->platter != NULL) {
        g_autofree char *bytes = NULL;
        size_t length = 0;
        assert_true(g_file_get_contents(path, &bytes, &length, NULL));
        platter_free(inode->platter);
        inode->platter = platter_new(bytes, length);
        return;
    }
    flush_directory(inode, path);
    g_autoptr(GList) names = g_hash_table_get_keys(inode->entries);
    for (const GList *item = names; item != NULL; item = item->next) {
        g_autofree char *child = g_build_filename(path, item->data, NULL);
        take_as_stable(child);
    }
}

/* In place, so that the database keeps its inode and is not taken for a copy. */
void medium_reboot(enum fate fate)
{
    medium_copy(fate, medium.root);
    g_hash_table_remove_all(medium.inodes);
    take_as_stable(medium.root);
}
