/*
 * How much of the disk may be used. New data stops short of a reserve, so that commits, checkpoints
 * and removals go on working. Against other programs that fill the disk, the log keeps its own
 * space allocated: see checkpoint.c.
 */
#include "replica/store/internal.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#define LOG_BYTES_MAX (UINT64_C(10) << 20)
#define LOG_SHARE_OF_DISK 16

/* The log itself, its pages once more in the database, and writes that were already accepted. */
#define RESERVE_IN_LOGS 3

/* No disk takes this much in this time, so the answer can stand meanwhile. */
#define AMPLE_BYTES (UINT64_C(4) << 30)
#define AMPLE_MICROSECONDS 20000

static struct store_space ask_disk(const struct store *store)
{
    struct statvfs disk;
    /* Some file systems do not say. Writes then go on until one fails. */
    if (fstatvfs(store->directory_descriptor, &disk) != 0 || disk.f_blocks == 0) {
        return (struct store_space){.total_bytes = INT64_MAX, .free_bytes = INT64_MAX};
    }
    return (struct store_space){
        .total_bytes = (uint64_t)disk.f_blocks * disk.f_frsize,
        .free_bytes = (uint64_t)disk.f_bavail * disk.f_frsize,
    };
}

static struct store_space disk_space(struct store *store)
{
    int64_t now = g_get_monotonic_time();
    if (store->disk.free_bytes < AMPLE_BYTES || now - store->disk_time > AMPLE_MICROSECONDS) {
        store->disk = ask_disk(store);
        store->disk_time = now;
    }
    return store->disk;
}

uint64_t space_for_log(struct store *store)
{
    return MIN(disk_space(store).total_bytes / LOG_SHARE_OF_DISK, LOG_BYTES_MAX);
}

/* What the log will take from the disk once the store is large enough for it to allocate. */
static uint64_t log_shortfall(const struct write_log *log)
{
    struct stat file;
    if (log->allocated || fstat(log->descriptor, &file) != 0) {
        return 0;
    }
    return log->limit - MIN((uint64_t)file.st_blocks * S_BLKSIZE, log->limit);
}

static struct store_space space_beyond(struct store *store, unsigned logs)
{
    struct store_space space = disk_space(store);
    /* Inline bytes are written twice: to the log, and to the database. */
    uint64_t promised =
        logs * store->log.limit + log_shortfall(&store->log) + 2 * store->uncommitted_bytes;
    space.free_bytes -= MIN(promised, space.free_bytes);
    space.used_bytes = store->used_bytes;
    return space;
}

struct store_space store_space(struct store *store)
{
    return space_beyond(store, RESERVE_IN_LOGS);
}

uint64_t space_for_drafts(struct store *store)
{
    return space_beyond(store, RESERVE_IN_LOGS - 1).free_bytes;
}
