#include "tests/simulation/disk.h"

#include "tests/simulation/failure.h"

#include <fcntl.h>
#include <glib/gstdio.h>
#include <sqlite3.h>
#include <string.h>
#include <unistd.h>

/* Shared by all connections to one database. */
struct log {
    char *path;
    GByteArray *bytes;
    unsigned users;
    bool abandoned;
};

struct log_file {
    sqlite3_file base;
    struct log *log;
};

static sqlite3_vfs *real_vfs;
static GList *open_logs;

/* Used again, because fresh memory costs a page fault for every frame. */
static GQueue spare_buffers;

static void write_file(const char *path, const void *bytes, size_t length)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0 || write(file, bytes, length) != (ssize_t)length)
        fail_check("no scratch space", "%s: %s", path, g_strerror(errno));
    close(file);
}

static struct log *log_of(sqlite3_file *file)
{
    return ((struct log_file *)file)->log;
}

static int close_log(sqlite3_file *file)
{
    struct log *log = log_of(file);
    if (--log->users > 0)
        return SQLITE_OK;
    if (!log->abandoned)
        write_file(log->path, log->bytes->data, log->bytes->len);
    open_logs = g_list_remove(open_logs, log);
    g_queue_push_head(&spare_buffers, g_byte_array_set_size(log->bytes, 0));
    g_free(log->path);
    g_free(log);
    return SQLITE_OK;
}

static int read_log(sqlite3_file *file, void *buffer, int count, sqlite3_int64 offset)
{
    const GByteArray *bytes = log_of(file)->bytes;
    int64_t there = CLAMP((int64_t)bytes->len - offset, 0, count);
    if (there > 0)
        memcpy(buffer, bytes->data + offset, there);
    memset((char *)buffer + there, 0, count - there);
    return there == count ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
}

static int write_log(sqlite3_file *file, const void *buffer, int count, sqlite3_int64 offset)
{
    GByteArray *bytes = log_of(file)->bytes;
    g_assert(offset <= bytes->len);
    g_byte_array_set_size(bytes, MAX(bytes->len, offset + count));
    memcpy(bytes->data + offset, buffer, count);
    return SQLITE_OK;
}

static int truncate_log(sqlite3_file *file, sqlite3_int64 size)
{
    GByteArray *bytes = log_of(file)->bytes;
    g_byte_array_set_size(bytes, MIN(bytes->len, size));
    return SQLITE_OK;
}

static int sync_log(sqlite3_file *file G_GNUC_UNUSED, int flags G_GNUC_UNUSED)
{
    return SQLITE_OK;
}

static int measure_log(sqlite3_file *file, sqlite3_int64 *size)
{
    *size = log_of(file)->bytes->len;
    return SQLITE_OK;
}

static int control_log(sqlite3_file *file G_GNUC_UNUSED, int operation G_GNUC_UNUSED,
                       void *argument G_GNUC_UNUSED)
{
    return SQLITE_NOTFOUND;
}

static int describe_log(sqlite3_file *file G_GNUC_UNUSED)
{
    return SQLITE_IOCAP_POWERSAFE_OVERWRITE;
}

/* SQLite locks the database, never the log. */
static const sqlite3_io_methods log_methods = {
    .iVersion = 1,
    .xClose = close_log,
    .xRead = read_log,
    .xWrite = write_log,
    .xTruncate = truncate_log,
    .xSync = sync_log,
    .xFileSize = measure_log,
    .xFileControl = control_log,
    .xDeviceCharacteristics = describe_log,
};

static struct log *find_log(const char *path)
{
    for (const GList *link = open_logs; link != NULL; link = link->next)
        if (strcmp(((struct log *)link->data)->path, path) == 0)
            return link->data;
    struct log *log = g_new0(struct log, 1);
    log->path = g_strdup(path);
    log->bytes = spare_buffers.length > 0 ? g_queue_pop_head(&spare_buffers) : g_byte_array_new();
    g_autofree char *bytes = NULL;
    gsize length = 0;
    if (g_file_get_contents(path, &bytes, &length, NULL))
        g_byte_array_append(log->bytes, (const guint8 *)bytes, length);
    else
        write_file(path, "", 0);
    open_logs = g_list_prepend(open_logs, log);
    return log;
}

static int open_file(sqlite3_vfs *vfs G_GNUC_UNUSED, const char *path, sqlite3_file *file,
                     int flags, int *granted)
{
    /* "unix-excl" takes real locks for a read-only connection, and those would clash. */
    if ((flags & SQLITE_OPEN_READONLY) != 0)
        flags ^= SQLITE_OPEN_READONLY | SQLITE_OPEN_READWRITE;
    if ((flags & SQLITE_OPEN_WAL) == 0)
        return real_vfs->xOpen(real_vfs, path, file, flags, granted);
    *(struct log_file *)file = (struct log_file){{&log_methods}, find_log(path)};
    log_of(file)->users++;
    if (granted != NULL)
        *granted = flags;
    return SQLITE_OK;
}

static int keep_page_size(void *context G_GNUC_UNUSED, int action, const char *name,
                          const char *value, const char *database G_GNUC_UNUSED,
                          const char *trigger G_GNUC_UNUSED)
{
    bool sets = action == SQLITE_PRAGMA && value != NULL && strcmp(name, "page_size") == 0;
    return sets ? SQLITE_IGNORE : SQLITE_OK;
}

/* Every commit copies and sums whole pages, and these databases have few rows. */
static int use_small_pages(sqlite3 *database)
{
    sqlite3_exec(database, "PRAGMA page_size = 1024", NULL, NULL, NULL);
    return sqlite3_set_authorizer(database, keep_page_size, NULL);
}

void disk_install(void)
{
    static sqlite3_vfs vfs;
    sqlite3_config(SQLITE_CONFIG_SINGLETHREAD);
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
    real_vfs = sqlite3_vfs_find("unix-excl");
    vfs = *real_vfs;
    vfs.zName = "simulation";
    vfs.xOpen = open_file;
    sqlite3_vfs_register(&vfs, 1);
    sqlite3_auto_extension((void (*)(void))use_small_pages);
}

void disk_write_back(void)
{
    for (const GList *link = open_logs; link != NULL; link = link->next) {
        const struct log *log = link->data;
        write_file(log->path, log->bytes->data, log->bytes->len);
    }
}

void disk_abandon(void)
{
    for (const GList *link = open_logs; link != NULL; link = link->next)
        ((struct log *)link->data)->abandoned = true;
}

void directory_remove(const char *path)
{
    g_autoptr(GDir) directory = g_dir_open(path, 0, NULL);
    for (const char *name; directory != NULL && (name = g_dir_read_name(directory)) != NULL;) {
        g_autofree char *child = g_build_filename(path, name, NULL);
        if (g_remove(child) != 0)
            directory_remove(child);
    }
    (void)g_remove(path);
}

static void mirror_file(const char *source, const char *target)
{
    g_autofree char *bytes = NULL;
    gsize length;
    g_autoptr(GError) error = NULL;
    if (!g_file_get_contents(source, &bytes, &length, &error))
        fail_check("no scratch space", "%s", error->message);
    write_file(target, bytes, length);
}

void directory_mirror(const char *source, const char *target)
{
    g_autoptr(GDir) wanted = g_dir_open(source, 0, NULL);
    if (wanted == NULL) {
        mirror_file(source, target);
        return;
    }
    (void)g_mkdir(target, 0700);
    g_autoptr(GDir) present = g_dir_open(target, 0, NULL);
    for (const char *name; (name = g_dir_read_name(present)) != NULL;) {
        g_autofree char *from = g_build_filename(source, name, NULL);
        g_autofree char *to = g_build_filename(target, name, NULL);
        if (!g_file_test(from, G_FILE_TEST_EXISTS))
            directory_remove(to);
    }
    for (const char *name; (name = g_dir_read_name(wanted)) != NULL;) {
        g_autofree char *from = g_build_filename(source, name, NULL);
        g_autofree char *to = g_build_filename(target, name, NULL);
        directory_mirror(from, to);
    }
}
