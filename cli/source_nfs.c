/* Importing from an NFS server, through libnfs. Version 3 shows no holes: they are read as zeros.
 */
#include "base/libnfs_guard.h"
#include "cli/source.h"
#include "cli/transfer.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#define CALL_LIMIT_MILLISECONDS 60000

struct nfs_source {
    struct source source;
    struct nfs_context *nfs;
    struct nfsfh *file;
};

static struct nfs_source *remote_of(struct source *source)
{
    return (struct nfs_source *)source;
}

/* libnfs reports a lost connection as -1, EINTR or EFAULT. The first must not pass for EPERM. */
static int code_of(struct source *source, int result)
{
    if (libnfs_is_stranded(remote_of(source)->nfs) || result == -1 || result == -EINTR ||
        result == -EFAULT) {
        return ECONNRESET;
    }
    return result < 0 ? -result : 0;
}

static const char *rooted(const char *path)
{
    return *path != '\0' ? path : "/";
}

static struct source_entry describe(const struct nfs_stat_64 *status)
{
    struct attributes attributes = {
        .type = transfer_type_of(status->nfs_mode),
        .mode = status->nfs_mode & ALLPERMS,
        .links = status->nfs_nlink,
        .uid = status->nfs_uid,
        .gid = status->nfs_gid,
        .size = status->nfs_size,
        .device = (uint64_t)major(status->nfs_rdev) << 32 | minor(status->nfs_rdev),
        .fileid = status->nfs_ino,
        .atime = (int64_t)(status->nfs_atime * SECOND + status->nfs_atime_nsec),
        .mtime = (int64_t)(status->nfs_mtime * SECOND + status->nfs_mtime_nsec),
    };
    return (struct source_entry){.attributes = attributes, .file_system = status->nfs_dev};
}

static struct source_entry describe_listed(const struct nfsdirent *found)
{
    struct source_entry entry = describe(&(struct nfs_stat_64){
        .nfs_mode = found->mode,
        .nfs_nlink = found->nlink,
        .nfs_uid = found->uid,
        .nfs_gid = found->gid,
        .nfs_size = found->size,
        .nfs_rdev = found->rdev,
        .nfs_ino = found->inode,
        .nfs_dev = found->dev,
        .nfs_atime = found->atime.tv_sec,
        .nfs_atime_nsec = found->atime_nsec,
        .nfs_mtime = found->mtime.tv_sec,
        .nfs_mtime_nsec = found->mtime_nsec,
    });
    entry.name = g_strdup(found->name);
    entry.failure = entry.attributes.type == 0 ? EACCES : 0;
    return entry;
}

static int list(struct source *source, const char *path, GArray *entries)
{
    struct nfs_context *nfs = remote_of(source)->nfs;
    struct nfsdir *directory = NULL;
    int code = code_of(source, nfs_opendir(nfs, rooted(path), &directory));
    if (code != 0) {
        return code;
    }
    for (const struct nfsdirent *found; (found = nfs_readdir(nfs, directory)) != NULL;) {
        if (strcmp(found->name, ".") != 0 && strcmp(found->name, "..") != 0) {
            struct source_entry entry = describe_listed(found);
            g_array_append_val(entries, entry);
        }
    }
    nfs_closedir(nfs, directory);
    return 0;
}

static int read_link(struct source *source, const char *path, char **target)
{
    char buffer[VOLUME_TARGET_MAX + 2] = "";
    int code =
        code_of(source, nfs_readlink(remote_of(source)->nfs, path, buffer, sizeof buffer - 1));
    *target = code == 0 ? g_strdup(buffer) : NULL;
    return code;
}

static int open_file(struct source *source, const char *path)
{
    struct nfs_source *remote = remote_of(source);
    return code_of(source, nfs_open(remote->nfs, path, O_RDONLY | O_NOFOLLOW, &remote->file));
}

static int read_file(struct source *source, uint64_t *offset, void *buffer, size_t *count)
{
    struct nfs_source *remote = remote_of(source);
    uint64_t wanted = MIN(*count, nfs_get_readmax(remote->nfs));
    int length = nfs_pread(remote->nfs, remote->file, *offset, wanted, buffer);
    *count = MAX(length, 0);
    return code_of(source, length);
}

static void close_file(struct source *source)
{
    libnfs_close(remote_of(source)->nfs, remote_of(source)->file);
}

static void free_source(struct source *source)
{
    libnfs_destroy(remote_of(source)->nfs);
    g_free(source);
}

static bool mount_url(struct nfs_source *remote, const char *text, GError **error)
{
    struct nfs_url *url = nfs_parse_url_dir(remote->nfs, text);
    if (url == NULL || url->server == NULL || url->path == NULL) {
        nfs_destroy_url(url);
        return error_set(error, ERROR_USAGE,
                         "'%s' is not an NFS URL; write nfs://HOST/EXPORT, and for other ports add "
                         "?nfsport=P&mountport=P",
                         text);
    }
    struct nfs_stat_64 status = {0};
    int result = nfs_mount(remote->nfs, url->server, url->path);
    nfs_destroy_url(url);
    if (result == 0) {
        result = nfs_stat64(remote->nfs, "/", &status);
    }
    remote->source.top = describe(&status);
    return result == 0 ||
           error_set(error, code_of(&remote->source, result),
                     "cannot mount %s: %s; check the address, the ports and the server's exports",
                     text, nfs_get_error(remote->nfs));
}

struct source *source_open_nfs(const char *url, GError **error)
{
    static const struct source_operations operations = {list,      read_link,  open_file,
                                                        read_file, close_file, free_source};
    (void)signal(SIGPIPE, SIG_IGN);
    struct nfs_source *remote = g_new0(struct nfs_source, 1);
    remote->source.operations = &operations;
    remote->nfs = nfs_init_context();
    nfs_set_timeout(remote->nfs, CALL_LIMIT_MILLISECONDS);
    nfs_set_autoreconnect(remote->nfs, 0);
    if (!mount_url(remote, url, error)) {
        free_source(&remote->source);
        return NULL;
    }
    return &remote->source;
}
