/* Importing from this machine's own files. */
#include "cli/source.h"
#include "cli/transfer.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct local_source {
    struct source source;
    char *top;
    int file;
};

static struct local_source *local_of(struct source *source)
{
    return (struct local_source *)source;
}

/* Nanoseconds reach from 1678 to 2262; a time beyond is held at the limit. */
static int64_t from_timespec(struct timespec time)
{
    int64_t limit = INT64_MAX / SECOND - 1;
    return CLAMP(time.tv_sec, -limit, limit) * SECOND + time.tv_nsec;
}

static struct source_entry describe(int directory, const char *name)
{
    struct stat status;
    if (fstatat(directory, name, &status, AT_SYMLINK_NOFOLLOW) != 0) {
        return (struct source_entry){.failure = errno};
    }
    struct attributes attributes = {
        .type = transfer_type_of(status.st_mode),
        .mode = status.st_mode & ALLPERMS,
        .links = status.st_nlink,
        .uid = status.st_uid,
        .gid = status.st_gid,
        .size = status.st_size,
        .device = (uint64_t)major(status.st_rdev) << 32 | minor(status.st_rdev),
        .fileid = status.st_ino,
        .atime = from_timespec(status.st_atim),
        .mtime = from_timespec(status.st_mtim),
    };
    return (struct source_entry){.attributes = attributes, .file_system = status.st_dev};
}

/*
 * Takes one step at a time, so that a user who swaps a directory for a symlink during root's
 * import cannot lead it elsewhere. Returns a descriptor, or -1 with errno set.
 */
static int open_below(struct source *source, const char *path, int flags)
{
    g_auto(GStrv) steps = g_strsplit(*path != '\0' ? path : "/", "/", -1);
    int descriptor = AT_FDCWD;
    guint count = *path != '\0' ? g_strv_length(steps) : 1;
    for (guint index = 0; index < count && descriptor != -1; index++) {
        int parent = descriptor;
        descriptor = openat(parent, index == 0 ? local_of(source)->top : steps[index],
                            (index + 1 == count ? flags : O_PATH) | O_NOFOLLOW | O_CLOEXEC);
        int code = errno;
        if (parent != AT_FDCWD) {
            close(parent);
        }
        errno = code;
    }
    return descriptor;
}

static int list(struct source *source, const char *path, GArray *entries)
{
    int descriptor = open_below(source, path, O_RDONLY | O_DIRECTORY);
    DIR *directory = descriptor >= 0 ? fdopendir(descriptor) : NULL;
    if (directory == NULL) {
        return errno;
    }
    for (const struct dirent *found; errno = 0, (found = readdir(directory)) != NULL;) {
        if (strcmp(found->d_name, ".") != 0 && strcmp(found->d_name, "..") != 0) {
            struct source_entry entry = describe(descriptor, found->d_name);
            entry.name = g_strdup(found->d_name);
            g_array_append_val(entries, entry);
        }
    }
    int code = errno;
    closedir(directory);
    return code;
}

static int read_link(struct source *source, const char *path, char **target)
{
    int link = open_below(source, path, O_PATH);
    if (link < 0) {
        return errno;
    }
    char buffer[VOLUME_TARGET_MAX + 1];
    ssize_t length = readlinkat(link, "", buffer, sizeof buffer);
    int code = length < 0 ? errno : 0;
    close(link);
    *target = code == 0 ? g_strndup(buffer, length) : NULL;
    return code;
}

static int open_file(struct source *source, const char *path)
{
    local_of(source)->file = open_below(source, path, O_RDONLY | O_NONBLOCK | O_NOCTTY);
    return local_of(source)->file < 0 ? errno : 0;
}

static int read_file(struct source *source, uint64_t *offset, void *buffer, size_t *count)
{
    int file = local_of(source)->file;
    off_t data = lseek(file, (off_t)*offset, SEEK_DATA);
    if (data < 0 && errno == ENXIO) {
        data = lseek(file, 0, SEEK_END);
    }
    if (data >= 0) {
        *offset = data;
    }
    ssize_t length = pread(file, buffer, *count, (off_t)*offset);
    *count = MAX(length, 0);
    return length < 0 ? errno : 0;
}

static void close_file(struct source *source)
{
    close(local_of(source)->file);
}

static void free_source(struct source *source)
{
    free(local_of(source)->top);
    g_free(source);
}

struct source *source_open_local(const char *path, GError **error)
{
    static const struct source_operations operations = {list,      read_link,  open_file,
                                                        read_file, close_file, free_source};
    char *top = realpath(path, NULL);
    if (top == NULL || access(top, R_OK) != 0) {
        error_set(error, errno, "cannot read %s: %s; give a directory, a file or an nfs:// URL",
                  path, g_strerror(errno));
        free(top);
        return NULL;
    }
    struct local_source *local = g_new(struct local_source, 1);
    *local = (struct local_source){{&operations, describe(AT_FDCWD, top)}, top, -1};
    return &local->source;
}
