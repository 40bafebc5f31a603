/*
 * SQLite makes two system calls for each page of a commit: one for the frame's header and one for
 * the page. Here frames are gathered until the header that marks a commit. So all of a transaction
 * is written, and any error reported, before SQLite tells other connections of it.
 * The frame's layout is in "Database File Format", section 4.1.
 */
#include "replica/store/log_file.h"

#include <glib.h>
#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define FRAME_HEADER_SIZE 24
#define COMMIT_FIELD_OFFSET 4

/* The Unix VFS takes no write of 128 KiB or more. */
#define GATHERED_MAX (124 * 1024)

struct log_file {
    sqlite3_file base;
    sqlite3_file *real;
    sqlite3_int64 offset; /* of what is gathered */
    int length;
    uint8_t *gathered;
};

static sqlite3_vfs *real_vfs;

static struct log_file *log_of(sqlite3_file *file)
{
    return (struct log_file *)file;
}

static int drain(struct log_file *log)
{
    int length = log->length;
    log->length = 0;
    return length == 0 ? SQLITE_OK
                       : log->real->pMethods->xWrite(log->real, log->gathered, length, log->offset);
}

static bool marks_a_commit(const uint8_t *header)
{
    uint32_t pages = 0;
    memcpy(&pages, header + COMMIT_FIELD_OFFSET, sizeof pages);
    return pages != 0;
}

static int write_log(sqlite3_file *file, const void *bytes, int count, sqlite3_int64 offset)
{
    struct log_file *log = log_of(file);
    if (offset != log->offset + log->length || log->length + count > GATHERED_MAX) {
        int result = drain(log);
        if (result != SQLITE_OK) {
            return result;
        }
    }
    bool is_header = count == FRAME_HEADER_SIZE;
    if (log->length == 0 && !is_header) {
        return log->real->pMethods->xWrite(log->real, bytes, count, offset);
    }
    log->offset = offset - log->length;
    memcpy(log->gathered + log->length, bytes, (size_t)count);
    log->length += count;
    return is_header && marks_a_commit(bytes) ? drain(log) : SQLITE_OK;
}

static int read_log(sqlite3_file *file, void *bytes, int count, sqlite3_int64 offset)
{
    struct log_file *log = log_of(file);
    int result = offset + count > log->offset ? drain(log) : SQLITE_OK;
    return result != SQLITE_OK ? result
                               : log->real->pMethods->xRead(log->real, bytes, count, offset);
}

static int truncate_log(sqlite3_file *file, sqlite3_int64 size)
{
    struct log_file *log = log_of(file);
    int result = drain(log);
    return result != SQLITE_OK ? result : log->real->pMethods->xTruncate(log->real, size);
}

static int sync_log(sqlite3_file *file, int flags)
{
    struct log_file *log = log_of(file);
    int result = drain(log);
    return result != SQLITE_OK ? result : log->real->pMethods->xSync(log->real, flags);
}

static int measure_log(sqlite3_file *file, sqlite3_int64 *size)
{
    struct log_file *log = log_of(file);
    int result = drain(log);
    return result != SQLITE_OK ? result : log->real->pMethods->xFileSize(log->real, size);
}

/* What is still gathered belongs to no commit. */
static int close_log(sqlite3_file *file)
{
    struct log_file *log = log_of(file);
    int result = log->real->pMethods != NULL ? log->real->pMethods->xClose(log->real) : SQLITE_OK;
    g_free(log->real);
    g_free(log->gathered);
    return result;
}

static int control_log(sqlite3_file *file, int operation, void *argument)
{
    return log_of(file)->real->pMethods->xFileControl(log_of(file)->real, operation, argument);
}

static int sector_size(sqlite3_file *file)
{
    return log_of(file)->real->pMethods->xSectorSize(log_of(file)->real);
}

static int characteristics(sqlite3_file *file)
{
    return log_of(file)->real->pMethods->xDeviceCharacteristics(log_of(file)->real);
}

/* SQLite takes no lock on the log itself. */
static const sqlite3_io_methods log_methods = {
    .iVersion = 1,
    .xClose = close_log,
    .xRead = read_log,
    .xWrite = write_log,
    .xTruncate = truncate_log,
    .xSync = sync_log,
    .xFileSize = measure_log,
    .xFileControl = control_log,
    .xSectorSize = sector_size,
    .xDeviceCharacteristics = characteristics,
};

static int open_file(sqlite3_vfs *vfs G_GNUC_UNUSED, const char *path, sqlite3_file *file,
                     int flags, int *granted)
{
    if (!(flags & SQLITE_OPEN_WAL)) {
        return real_vfs->xOpen(real_vfs, path, file, flags, granted);
    }
    struct log_file *log = log_of(file);
    /* With the methods set, SQLite closes it even if this fails. */
    *log = (struct log_file){
        .base.pMethods = &log_methods,
        .real = g_malloc0((size_t)real_vfs->szOsFile),
        .gathered = g_malloc(GATHERED_MAX),
    };
    return real_vfs->xOpen(real_vfs, path, log->real, flags, granted);
}

void log_file_install(void)
{
    static sqlite3_vfs vfs;
    real_vfs = sqlite3_vfs_find(NULL);
    vfs = *real_vfs;
    vfs.zName = LOG_FILE_VFS;
    vfs.szOsFile = MAX(vfs.szOsFile, (int)sizeof(struct log_file));
    vfs.xOpen = open_file;
    sqlite3_vfs_register(&vfs, 0);
}
