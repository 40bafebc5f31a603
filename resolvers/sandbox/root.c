#include "resolvers/sandbox/cell.h"

#include "resolvers/sandbox/trust.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MAX_FILES 65536

/* Not all of /etc: a peer chooses a file's owner, and so could read any service's secrets. */
static const char *const system_paths[] = {
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/etc/alternatives",
    "/etc/ld.so.cache",
    "/etc/localtime",
    "/etc/fonts",
    "/etc/texmf",
    "/var/lib/texmf",
    "/dev/null",
    "/dev/zero",
    "/dev/random",
    "/dev/urandom",
};

static const char *const homes[] = {"/home", "/root"};

static const struct {
    const char *path;
    const char *target;
} descriptor_links[] = {
    {"/dev/fd", "/proc/self/fd"},
    {"/dev/stdin", "fd/0"},
    {"/dev/stdout", "fd/1"},
    {"/dev/stderr", "fd/2"},
};

/* A piece of the new root: a symlink, a tree of the host, or else an empty cover. */
struct piece {
    char *path;
    char *link;
    int tree;
    bool is_directory;
};

static void piece_clear(void *element)
{
    struct piece *piece = element;
    g_free(piece->path);
    g_free(piece->link);
    if (piece->tree >= 0) {
        close(piece->tree);
    }
}

static bool is_shown(const GArray *pieces, const char *path)
{
    for (guint i = 0; i < pieces->len; i++) {
        const struct piece *piece = &g_array_index(pieces, struct piece, i);
        if (piece->tree >= 0 && trust_path_below(piece->path, path) != NULL) {
            return true;
        }
    }
    return false;
}

static bool show(GArray *pieces, const char *path, GError **error)
{
    struct stat status;
    if (lstat(path, &status) != 0) {
        return true;
    }
    struct piece piece = {.tree = -1, .is_directory = S_ISDIR(status.st_mode)};
    if (S_ISLNK(status.st_mode)) {
        piece.link = g_file_read_link(path, NULL);
    } else {
        piece.tree = open_tree(AT_FDCWD, path, OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE);
    }
    piece.path = g_strdup(path);
    g_array_append_val(pieces, piece);
    struct mount_attr change = {.attr_set = MOUNT_ATTR_RDONLY | MOUNT_ATTR_NOSUID};
    return piece.link != NULL ||
           (piece.tree >= 0 && mount_setattr(piece.tree, "", AT_EMPTY_PATH | AT_RECURSIVE, &change,
                                             sizeof change) == 0) ||
           confine_failed(error, "mount the system's programs");
}

static void cover(GArray *pieces, const char *path)
{
    char buffer[PATH_MAX];
    const char *real = realpath(path, buffer);
    if (real == NULL && errno != ENOENT) {
        real = path;
    }
    if (real != NULL && is_shown(pieces, real)) {
        struct piece piece = {.path = g_strdup(real), .tree = -1, .is_directory = true};
        g_array_append_val(pieces, piece);
    }
}

static int outer_first(const void *left, const void *right)
{
    return strcmp(((const struct piece *)left)->path, ((const struct piece *)right)->path);
}

static bool gather(GArray *pieces, const struct work_request *request, GError **error)
{
    bool done = true;
    for (size_t i = 0; done && i < G_N_ELEMENTS(system_paths); i++) {
        done = show(pieces, system_paths[i], error);
    }
    g_auto(GStrv) trusted = trust_directories(request->job.trusted_directories);
    for (char **directory = trusted; done && *directory != NULL; directory++) {
        done = show(pieces, *directory, error);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(homes); i++) {
        cover(pieces, homes[i]);
    }
    cover(pieces, request->data_directory);
    /* The sort is stable, so a cover lies over a tree of the same path. */
    g_array_sort(pieces, outer_first);
    return done;
}

static bool make_scratch(const char *path)
{
    return mkdir(path, 0) == 0 && chmod(path, S_ISVTX | ACCESSPERMS) == 0;
}

/* The kernel lets /proc be mounted only while the host's is still in sight. */
static bool enter_empty_root(uint64_t size, GError **error)
{
    const unsigned long flags = MS_NOSUID | MS_NODEV | MS_NOEXEC;
    g_autofree char *options =
        g_strdup_printf("mode=755,size=%" PRIu64 ",nr_inodes=%d", size, MAX_FILES);
    if (mount("tmpfs", "/tmp", "tmpfs", flags, options) != 0 || chdir("/tmp") != 0) {
        return confine_failed(error, "mount scratch space");
    }
    if (mkdir("proc", 0755) != 0 || mount("proc", "proc", "proc", flags, "subset=pid") != 0) {
        return confine_failed(error, "mount /proc");
    }
    return (syscall(SYS_pivot_root, ".", ".") == 0 && umount2(".", MNT_DETACH) == 0 &&
            chdir("/") == 0 && make_scratch("/tmp") && make_scratch(SANDBOX_SCRATCH)) ||
           confine_failed(error, "change the root");
}

static bool place(const struct piece *piece)
{
    g_autofree char *parent = g_path_get_dirname(piece->path);
    if (g_mkdir_with_parents(piece->is_directory ? piece->path : parent, 0755) != 0) {
        return false;
    }
    if (piece->link != NULL) {
        return symlink(piece->link, piece->path) == 0 || errno == EEXIST;
    }
    if (piece->tree < 0) {
        return mount("tmpfs", piece->path, "tmpfs", 0, "mode=755,size=4k,nr_inodes=256") == 0;
    }
    return (access(piece->path, F_OK) == 0 || mknod(piece->path, S_IFREG, 0) == 0) &&
           move_mount(piece->tree, "", AT_FDCWD, piece->path, MOVE_MOUNT_F_EMPTY_PATH) == 0;
}

static bool place_all(const GArray *pieces, GError **error)
{
    bool done = true;
    for (guint i = 0; done && i < pieces->len; i++) {
        done = place(&g_array_index(pieces, struct piece, i));
    }
    for (size_t i = 0; done && i < G_N_ELEMENTS(descriptor_links); i++) {
        done = symlink(descriptor_links[i].target, descriptor_links[i].path) == 0;
    }
    return done || confine_failed(error, "build the root");
}

char **cell_build_root(const struct work_request *request, GError **error)
{
    umask(S_IWGRP | S_IWOTH);
    if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0) {
        confine_failed(error, "mount in a user namespace");
        return NULL;
    }
    g_autoptr(GArray) pieces = g_array_new(FALSE, FALSE, sizeof(struct piece));
    g_array_set_clear_func(pieces, piece_clear);
    if (!gather(pieces, request, error) || !enter_empty_root(request->order.terms.memory, error) ||
        !place_all(pieces, error)) {
        return NULL;
    }
    g_autoptr(GStrvBuilder) shown = g_strv_builder_new();
    for (guint i = 0; i < pieces->len; i++) {
        const struct piece *piece = &g_array_index(pieces, struct piece, i);
        if (piece->tree >= 0) {
            g_strv_builder_add(shown, piece->path);
        }
    }
    return g_strv_builder_end(shown);
}
