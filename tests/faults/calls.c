#include "tests/faults/calls.h"

#include "tests/faults/medium.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <sys/syscall.h>
#include <unistd.h>

static enum fault armed;
static unsigned chosen;
static unsigned counted;

void calls_arm(enum fault fault, unsigned number)
{
    armed = fault;
    chosen = number;
    counted = 0;
}

bool calls_disarm(void)
{
    bool struck = armed != FAULT_NONE && counted >= chosen;
    armed = FAULT_NONE;
    return struck;
}

/* Counts a call that `fault` can strike, and sets errno if it does. */
static bool strikes(enum fault fault)
{
    if (armed != fault) {
        return false;
    }
    counted++;
    bool lasts = fault == FAULT_SPACE || fault == FAULT_DEATH;
    if (lasts ? counted < chosen : counted % chosen != 0) {
        return false;
    }
    errno = fault == FAULT_SPACE ? ENOSPC : EIO;
    return true;
}

static bool change_fails(void)
{
    return strikes(FAULT_DEATH) || strikes(FAULT_WRITE);
}

static ssize_t write_through(int descriptor, const void *bytes, size_t length, off_t offset)
{
    ssize_t count = syscall(SYS_pwrite64, descriptor, bytes, length, offset);
    if (count > 0) {
        platter_write(medium_platter(descriptor), bytes, (size_t)count, (uint64_t)offset);
    }
    return count;
}

ssize_t pwrite(int descriptor, const void *bytes, size_t length, off_t offset)
{
    if (!medium_has(descriptor)) {
        return syscall(SYS_pwrite64, descriptor, bytes, length, offset);
    }
    if (strikes(FAULT_DEATH) || strikes(FAULT_SPACE)) {
        return -1;
    }
    if (strikes(FAULT_WRITE)) {
        write_through(descriptor, bytes, length * (chosen % 3) / 2, offset);
        errno = EIO;
        return -1;
    }
    return write_through(descriptor, bytes, length, offset);
}

ssize_t pread(int descriptor, void *bytes, size_t length, off_t offset)
{
    if (armed == FAULT_READ && medium_has(descriptor) && strikes(FAULT_READ)) {
        return -1;
    }
    return syscall(SYS_pread64, descriptor, bytes, length, offset);
}

int ftruncate(int descriptor, off_t size)
{
    if (medium_has(descriptor)) {
        if (change_fails()) {
            return -1;
        }
        platter_resize(medium_platter(descriptor), (uint64_t)size);
    }
    return (int)syscall(SYS_ftruncate, descriptor, size);
}

int fallocate(int descriptor, int mode, off_t offset, off_t length)
{
    bool punches = (mode & FALLOC_FL_PUNCH_HOLE) != 0;
    if (medium_has(descriptor)) {
        if (change_fails() || (!punches && strikes(FAULT_SPACE))) {
            return -1;
        }
        if (punches) {
            platter_punch(medium_platter(descriptor), (size_t)length, (uint64_t)offset);
        }
    }
    return (int)syscall(SYS_fallocate, descriptor, mode, offset, length);
}

int unlinkat(int directory, const char *path, int flags)
{
    if ((medium_has(directory) || medium_has_path(path)) && change_fails()) {
        return -1;
    }
    return (int)syscall(SYS_unlinkat, directory, path, flags);
}

int unlink(const char *path)
{
    return unlinkat(AT_FDCWD, path, 0);
}

/* Other disks are scratch, so nobody waits for them. */
int fsync(int descriptor)
{
    if (!medium_has(descriptor)) {
        return 0;
    }
    if (strikes(FAULT_DEATH)) {
        return -1;
    }
    bool fails = strikes(FAULT_FLUSH);
    medium_flush(descriptor, fails);
    if (fails) {
        errno = EIO;
    }
    return fails ? -1 : 0;
}

int fdatasync(int descriptor) __attribute__((alias("fsync")));

/* The names under which SQLite calls them. */
extern __typeof__(pwrite) pwrite64 __attribute__((alias("pwrite")));
extern __typeof__(pread) pread64 __attribute__((alias("pread")));
extern __typeof__(ftruncate) ftruncate64 __attribute__((alias("ftruncate")));

int __real_sqlite3_step(sqlite3_stmt *statement);
int __wrap_sqlite3_step(sqlite3_stmt *statement);

int __wrap_sqlite3_step(sqlite3_stmt *statement)
{
    if (armed == FAULT_STATEMENT &&
        medium_has_path(sqlite3_db_filename(sqlite3_db_handle(statement), "main")) &&
        strikes(FAULT_STATEMENT)) {
        return SQLITE_IOERR_READ;
    }
    return __real_sqlite3_step(statement);
}
