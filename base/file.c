#include "base/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

int file_read_at(int descriptor, void *bytes, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t count =
            pread(descriptor, (char *)bytes + done, length - done, (off_t)(offset + done));
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0) {
            return ENODATA;
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

int file_write_at(int descriptor, const void *bytes, size_t length, uint64_t offset)
{
    for (size_t done = 0; done < length;) {
        ssize_t count =
            pwrite(descriptor, (const char *)bytes + done, length - done, (off_t)(offset + done));
        if (count >= 0) {
            done += (size_t)count;
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

/* A file system refuses with EINVAL, either the flag or the call. */
static int set_direct(int descriptor, bool is_direct)
{
    return fcntl(descriptor, F_SETFL, is_direct ? O_DIRECT : 0) == 0 ? 0 : EINVAL;
}

int file_read_uncached(int descriptor, void *bytes, size_t length, uint64_t offset)
{
    int code = set_direct(descriptor, true);
    code = code != 0 ? code : file_read_at(descriptor, bytes, length, offset);
    set_direct(descriptor, false);
    return code == EINVAL ? file_read_at(descriptor, bytes, length, offset) : code;
}

int file_write_uncached(int descriptor, const void *bytes, size_t length, uint64_t offset)
{
    int code = set_direct(descriptor, true);
    code = code != 0 ? code : file_write_at(descriptor, bytes, length, offset);
    set_direct(descriptor, false);
    return code == EINVAL ? file_write_at(descriptor, bytes, length, offset) : code;
}

int file_sync_parent(const char *path)
{
    g_autofree char *parent = g_path_get_dirname(path);
    int descriptor = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0) {
        return errno;
    }
    int code = fsync(descriptor) == 0 ? 0 : errno;
    close(descriptor);
    return code;
}

static int make_one_directory(const char *path)
{
    /* Whoever made it may have died before its flush. Not every parent allows one. */
    if (access(path, F_OK) == 0) {
        int code = file_sync_parent(path);
        return code == EIO || code == ENOSPC ? code : 0;
    }
    if (mkdir(path, 0700) != 0) {
        return errno == EEXIST ? 0 : errno;
    }
    return file_sync_parent(path);
}

int file_make_directory(const char *path)
{
    int code = 0;
    for (size_t end = 1; code == 0 && path[end - 1] != '\0'; end++) {
        if (path[end] == '/' || path[end] == '\0') {
            g_autofree char *prefix = g_strndup(path, end);
            code = make_one_directory(prefix);
        }
    }
    return code;
}

static int fill_and_close(int descriptor, const void *bytes, size_t length, mode_t mode)
{
    int code = file_write_at(descriptor, bytes, length, 0);
    if (code == 0 && (fchmod(descriptor, mode) != 0 || fsync(descriptor) != 0)) {
        code = errno;
    }
    close(descriptor);
    return code;
}

static int replace(const char *path, const void *bytes, size_t length, mode_t mode)
{
    g_autofree char *temporary = g_strconcat(path, ".XXXXXX", NULL);
    int descriptor = g_mkstemp_full(temporary, O_WRONLY | O_CLOEXEC, 0600);
    if (descriptor < 0) {
        return errno;
    }
    int code = fill_and_close(descriptor, bytes, length, mode);
    if (code == 0 && rename(temporary, path) != 0) {
        code = errno;
    }
    if (code != 0) {
        unlink(temporary);
        return code;
    }
    return file_sync_parent(path);
}

bool file_write_durably(const char *path, const void *bytes, size_t length, mode_t mode,
                        GError **error)
{
    int code = replace(path, bytes, length, mode);
    return code == 0 ||
           error_set(error, code, "cannot write %s: %s; check its directory and the free space",
                     path, g_strerror(code));
}
