#include "tests/support/client.h"

#include "base/libnfs_guard.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#define TRANSFER_SIZE ((size_t)1 << 20)
#define CALL_LIMIT_MILLISECONDS 120000

static GSList *mounts;

static void check(struct nfs_context *nfs, int result, const char *action, const char *path)
{
    if (result < 0) {
        test_fail("cannot %s %s: %s (%s)", action, path, g_strerror(-result), nfs_get_error(nfs));
    }
}

char *client_url(const struct daemon *daemon, const char *volume)
{
    return scratch_printf("nfs://127.0.0.1/%s?nfsport=%d&mountport=%d", volume, daemon->nfs_port,
                          daemon->nfs_port);
}

static int mount_as(const struct daemon *daemon, const char *volume, int uid, int gid,
                    struct nfs_context **nfs)
{
    (void)signal(SIGPIPE, SIG_IGN);
    *nfs = nfs_init_context();
    mounts = g_slist_prepend(mounts, *nfs);
    nfs_set_timeout(*nfs, CALL_LIMIT_MILLISECONDS);
    struct nfs_url *url = nfs_parse_url_dir(
        *nfs, scratch_printf("%s&uid=%d&gid=%d&dircache=0&autoreconnect=0&auto-traverse-mounts=0",
                             client_url(daemon, volume), uid, gid));
    int result = nfs_mount(*nfs, url->server, url->path);
    nfs_destroy_url(url);
    return result;
}

struct nfs_context *client_mount_as(const struct daemon *daemon, const char *volume, int uid,
                                    int gid)
{
    struct nfs_context *nfs = NULL;
    int result = mount_as(daemon, volume, uid, gid, &nfs);
    check(nfs, result, "mount", volume);
    return nfs;
}

struct nfs_context *client_mount(const struct daemon *daemon, const char *volume)
{
    return client_mount_as(daemon, volume, (int)getuid(), (int)getgid());
}

struct nfs_context *client_try_mount(const struct daemon *daemon, const char *volume)
{
    struct nfs_context *nfs = NULL;
    return mount_as(daemon, volume, (int)getuid(), (int)getgid(), &nfs) == 0 ? nfs : NULL;
}

void client_unmount_all(void)
{
    g_slist_free_full(g_steal_pointer(&mounts), (GDestroyNotify)libnfs_destroy);
}

static void write_and_close(struct nfs_context *nfs, struct nfsfh *file, const char *path,
                            uint64_t offset, const char *bytes, size_t length)
{
    int result = 0;
    for (size_t done = 0; done < length && result >= 0; done += result) {
        size_t count = MIN(length - done, TRANSFER_SIZE);
        result = nfs_pwrite(nfs, file, offset + done, count, bytes + done);
    }
    if (result >= 0) {
        result = nfs_fsync(nfs, file);
    }
    nfs_close(nfs, file);
    check(nfs, result, "write", path);
}

void client_write_bytes(struct nfs_context *nfs, const char *path, const void *bytes, size_t length)
{
    struct nfsfh *file = NULL;
    int result = nfs_open(nfs, path, O_WRONLY | O_TRUNC, &file);
    if (result == -ENOENT) {
        result = nfs_creat(nfs, path, 0644, &file);
    }
    check(nfs, result, "create", path);
    write_and_close(nfs, file, path, 0, bytes, length);
}

void client_write(struct nfs_context *nfs, const char *path, const char *text)
{
    client_write_bytes(nfs, path, text, strlen(text));
}

void client_write_at(struct nfs_context *nfs, const char *path, uint64_t offset, const void *bytes,
                     size_t length)
{
    struct nfsfh *file = NULL;
    check(nfs, nfs_open(nfs, path, O_WRONLY, &file), "open", path);
    write_and_close(nfs, file, path, offset, bytes, length);
}

static int read_file(struct nfs_context *nfs, const char *path, GString *bytes)
{
    struct nfsfh *file = NULL;
    int result = nfs_open(nfs, path, O_RDONLY, &file);
    if (result < 0) {
        return result;
    }
    char *buffer = g_malloc(TRANSFER_SIZE);
    while ((result = nfs_pread(nfs, file, bytes->len, TRANSFER_SIZE, buffer)) > 0) {
        g_string_append_len(bytes, buffer, result);
    }
    g_free(buffer);
    nfs_close(nfs, file);
    return result;
}

char *client_read_bytes(struct nfs_context *nfs, const char *path, size_t *length)
{
    GString *bytes = g_string_new(NULL);
    int result = read_file(nfs, path, bytes);
    *length = bytes->len;
    char *kept = scratch_keep(g_string_free(bytes, FALSE), g_free);
    check(nfs, result, "read", path);
    return kept;
}

char *client_read(struct nfs_context *nfs, const char *path)
{
    size_t length = 0;
    return client_read_bytes(nfs, path, &length);
}

bool client_holds(struct nfs_context *nfs, const char *path, const char *text)
{
    g_autoptr(GString) bytes = g_string_new(NULL);
    return read_file(nfs, path, bytes) == 0 && bytes->len == strlen(text) &&
           strcmp(bytes->str, text) == 0;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static char **list_names(struct nfs_context *nfs, const char *path)
{
    struct nfsdir *directory = NULL;
    check(nfs, nfs_opendir(nfs, path, &directory), "list", path);
    GPtrArray *names = g_ptr_array_new();
    for (struct nfsdirent *entry; (entry = nfs_readdir(nfs, directory)) != NULL;) {
        if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0) {
            g_ptr_array_add(names, g_strdup(entry->name));
        }
    }
    nfs_closedir(nfs, directory);
    g_ptr_array_sort(names, compare_names);
    g_ptr_array_add(names, NULL);
    return scratch_keep(g_ptr_array_free(names, FALSE), (GDestroyNotify)g_strfreev);
}

char *client_list(struct nfs_context *nfs, const char *path)
{
    return scratch_keep(g_strjoinv(" ", list_names(nfs, path)), g_free);
}

bool client_exists(struct nfs_context *nfs, const char *path)
{
    struct nfs_stat_64 status;
    int result = nfs_lstat64(nfs, path, &status);
    if (result == -ENOENT || result == -ENOTDIR) {
        return false;
    }
    check(nfs, result, "look up", path);
    return true;
}

struct nfs_stat_64 client_stat(struct nfs_context *nfs, const char *path)
{
    struct nfs_stat_64 status = {0};
    check(nfs, nfs_lstat64(nfs, path, &status), "stat", path);
    return status;
}

void client_mkdir(struct nfs_context *nfs, const char *path)
{
    check(nfs, nfs_mkdir(nfs, path), "make directory", path);
}

void client_rename(struct nfs_context *nfs, const char *from, const char *to)
{
    check(nfs, nfs_rename(nfs, from, to), "rename", from);
}

void client_link(struct nfs_context *nfs, const char *existing, const char *path)
{
    check(nfs, nfs_link(nfs, existing, path), "link", path);
}

void client_symlink(struct nfs_context *nfs, const char *target, const char *path)
{
    check(nfs, nfs_symlink(nfs, target, path), "make symlink", path);
}

void client_chmod(struct nfs_context *nfs, const char *path, int mode)
{
    check(nfs, nfs_chmod(nfs, path, mode), "chmod", path);
}

void client_remove(struct nfs_context *nfs, const char *path)
{
    if (!S_ISDIR(client_stat(nfs, path).nfs_mode)) {
        check(nfs, nfs_unlink(nfs, path), "remove", path);
        return;
    }
    for (char **name = list_names(nfs, path); *name != NULL; name++) {
        client_remove(nfs, scratch_printf("%s/%s", path, *name));
    }
    check(nfs, nfs_rmdir(nfs, path), "remove", path);
}
