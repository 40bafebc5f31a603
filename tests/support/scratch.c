#include "tests/support/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#define WAIT_LIMIT (120 * G_TIME_SPAN_SECOND)

struct kept {
    void *value;
    GDestroyNotify release;
    struct kept *older;
};

static struct kept *newest;

void *scratch_keep(void *value, GDestroyNotify release)
{
    struct kept *kept = g_new(struct kept, 1);
    *kept = (struct kept){value, release, newest};
    newest = kept;
    return value;
}

const void *scratch_mark(void)
{
    return newest;
}

void scratch_release(const void *mark)
{
    while (newest != mark) {
        struct kept *kept = newest;
        newest = kept->older;
        kept->release(kept->value);
        g_free(kept);
    }
}

int scratch_teardown(void **state G_GNUC_UNUSED)
{
    scratch_release(NULL);
    return 0;
}

char *scratch_printf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return scratch_keep(text, g_free);
}

void *scratch_noise(uint32_t seed, size_t length)
{
    size_t count = length / sizeof(uint32_t) + 1;
    uint32_t *words = g_new(uint32_t, count);
    GRand *random = g_rand_new_with_seed(seed);
    for (size_t index = 0; index < count; index++) {
        words[index] = g_rand_int(random);
    }
    g_rand_free(random);
    return scratch_keep(words, g_free);
}

static int open_up(const char *path, const struct stat *status G_GNUC_UNUSED, int type,
                   struct FTW *position G_GNUC_UNUSED)
{
    if (type == FTW_D || type == FTW_DNR) {
        chmod(path, 0700);
    }
    return 0;
}

static int remove_entry(const char *path, const struct stat *status G_GNUC_UNUSED,
                        int type G_GNUC_UNUSED, struct FTW *position G_GNUC_UNUSED)
{
    (void)remove(path);
    return 0;
}

static void remove_tree(void *path)
{
    nftw(path, open_up, 16, FTW_PHYS | FTW_MOUNT);
    nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    g_free(path);
}

char *scratch_directory(void)
{
    g_autoptr(GError) error = NULL;
    char *path = g_dir_make_tmp("banyan-test-XXXXXX", &error);
    if (path == NULL) {
        test_fail("%s", error->message);
    }
    return scratch_keep(path, remove_tree);
}

static void write_process_file(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CLOEXEC);
    if (file < 0 || write(file, text, strlen(text)) < 0) {
        test_fail("cannot write %s: %s", path, g_strerror(errno));
    }
    close(file);
}

/* Someone other than root gets the right to mount from a user namespace, as the same user. */
static void enter_mount_namespace(void)
{
    static bool entered;
    if (entered) {
        return;
    }
    if (unshare(CLONE_NEWNS) != 0) {
        char *users = scratch_printf("%u %u 1", getuid(), getuid());
        char *groups = scratch_printf("%u %u 1", getgid(), getgid());
        if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) {
            test_fail("cannot make a mount namespace: %s", g_strerror(errno));
        }
        write_process_file("/proc/self/uid_map", users);
        write_process_file("/proc/self/setgroups", "deny");
        write_process_file("/proc/self/gid_map", groups);
    }
    if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) != 0) {
        test_fail("cannot make mounts private: %s", g_strerror(errno));
    }
    entered = true;
}

static void mount_disk(const char *disk, uint64_t bytes, unsigned long flags)
{
    if (mount("tmpfs", disk, "tmpfs", flags, scratch_printf("size=%" PRIu64, bytes)) != 0) {
        test_fail("cannot mount a tmpfs on %s: %s", disk, g_strerror(errno));
    }
}

static void unmount_disk(void *disk)
{
    umount2(disk, MNT_DETACH);
}

char *scratch_disk(uint64_t bytes)
{
    enter_mount_namespace();
    char *disk = scratch_directory();
    mount_disk(disk, bytes, 0);
    return scratch_keep(disk, unmount_disk);
}

void scratch_disk_resize(const char *disk, uint64_t bytes)
{
    mount_disk(disk, bytes, MS_REMOUNT);
}

char *scratch_write(const char *directory, const char *name, const void *bytes, gssize length)
{
    char *path = scratch_printf("%s/%s", directory, name);
    size_t count = length < 0 ? strlen(bytes) : (size_t)length;
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    if (file < 0 || write(file, bytes, count) != (ssize_t)count || close(file) != 0) {
        test_fail("cannot write %s: %s", path, g_strerror(errno));
    }
    return path;
}

char *scratch_read(const char *path, size_t *length)
{
    g_autoptr(GError) error = NULL;
    char *bytes = NULL;
    if (!g_file_get_contents(path, &bytes, length, &error)) {
        test_fail("%s", error->message);
    }
    return scratch_keep(bytes, g_free);
}

void test_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(stderr, format, arguments);
    va_end(arguments);
    (void)fputc('\n', stderr);
    fail();
    abort();
}

void test_contains(const char *text, const char *part, const char *file, int line)
{
    if (text == NULL || strstr(text, part) == NULL) {
        test_fail("%s:%d: no \"%s\" in \"%s\"", file, line, part, text != NULL ? text : "(null)");
    }
}

void test_pause(int64_t start, const char *what)
{
    int64_t waited = g_get_monotonic_time() - start;
    if (waited > WAIT_LIMIT) {
        test_fail("gave up waiting at %s", what);
    }
    g_usleep(CLAMP(waited / 8, 2 * G_TIME_SPAN_MILLISECOND, 200 * G_TIME_SPAN_MILLISECOND));
}
