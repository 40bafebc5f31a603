/*
 * Keeps the write-ahead log short. SQLite restarts the log when a transaction begins and the
 * database file already has every frame. Under steady load that moment never comes by itself,
 * so most of the log is copied while work goes on, and only the rest while writers wait.
 */
#include "base/file.h"
#include "replica/store/internal.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define CATCH_UP_FRAMES 256
#define PASSES_MAX 3

/* On a disk with room, the log may grow to this many limits before a request has to shorten it. */
#define OVERDUE_IN_LIMITS 4

/* Removing less than this would not help a full disk, so a store this small allocates nothing. */
#define ALLOCATE_FROM_BYTES (UINT64_C(1) << 20)

#define RENEW_BYTES ((size_t)1 << 20)

#define CUTS_KEY "store.log_cuts"

/* The other half is for what comes during the checkpoint, and for removals if it fails. */
static int checkpoint_interval(const struct write_log *log)
{
    return (int)(log->limit / DATABASE_PAGE_SIZE / 2);
}

static int note_commit(void *context, sqlite3 *database G_GNUC_UNUSED,
                       const char *name G_GNUC_UNUSED, int frames)
{
    struct write_log *log = context;
    if (frames <= log->frames) {
        log->checkpoint_at = checkpoint_interval(log);
    }
    log->frames = frames;
    log->unsynced = true;
    log->copied = false;
    return SQLITE_OK;
}

static int write_again(int descriptor)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0) {
        return errno;
    }
    int code = 0;
    uint8_t *bytes = g_malloc(RENEW_BYTES);
    for (uint64_t offset = 0; code == 0 && offset < (uint64_t)status.st_size;
         offset += RENEW_BYTES) {
        size_t length = MIN(RENEW_BYTES, (uint64_t)status.st_size - offset);
        code = file_read_at(descriptor, bytes, length, offset);
        if (code == 0) {
            code = file_write_at(descriptor, bytes, length, offset);
        }
    }
    g_free(bytes);
    return code;
}

/*
 * After a failed flush, Linux goes on showing pages that the disk does not have, and never writes
 * them. SQLite would take those frames and append to them, and a power cut would then end the log
 * at the gap.
 */
int write_log_renew(const struct store *store)
{
    int descriptor = openat(store->directory_descriptor, DATABASE_NAME "-wal", O_RDWR | O_CLOEXEC);
    if (descriptor < 0) {
        return errno == ENOENT ? 0 : errno;
    }
    int code = write_again(descriptor);
    if (code == 0 && fdatasync(descriptor) != 0) {
        code = errno;
    }
    close(descriptor);
    return code;
}

int write_log_open(struct store *store, uint64_t limit)
{
    struct write_log *log = &store->log;
    log->limit = limit;
    log->checkpoint_at = checkpoint_interval(log);
    sqlite3_wal_hook(store->database, note_commit, log);
    g_autofree char *pragma =
        g_strdup_printf("PRAGMA journal_size_limit = %" G_GUINT64_FORMAT, limit);
    sql_script(store, pragma);

    /* SQLite keeps no POSIX lock on the log, so a descriptor of our own does no harm. */
    log->descriptor =
        openat(store->directory_descriptor, DATABASE_NAME "-wal", O_WRONLY | O_CLOEXEC);
    bool durable = log->descriptor >= 0 && fdatasync(log->descriptor) == 0 &&
                   fsync(store->directory_descriptor) == 0;
    return durable ? 0 : errno;
}

void write_log_close(struct write_log *log)
{
    sqlite3_close(log->checkpointer);
    if (log->descriptor >= 0) {
        close(log->descriptor);
    }
}

int write_log_sync(struct store *store)
{
    struct write_log *log = &store->log;
    bool allocate = !log->allocated && store->used_bytes >= ALLOCATE_FROM_BYTES;
    log->unsynced = false;
    pthread_mutex_unlock(&store->lock);
    /* With its space in hand, the log takes commits even after another program fills the disk. */
    if (allocate && fallocate(log->descriptor, FALLOC_FL_KEEP_SIZE, 0, (off_t)log->limit) != 0) {
        allocate = errno == EOPNOTSUPP;
    }
    int code = fdatasync(log->descriptor) == 0 ? 0 : errno;
    pthread_mutex_lock(&store->lock);
    log->allocated |= allocate;
    return code;
}

static int connect_checkpointer(struct store *store)
{
    sqlite3 **database = &store->log.checkpointer;
    if (*database != NULL) {
        return SQLITE_OK;
    }
    int result = sql_connect(store->database_path, SQLITE_OPEN_READWRITE, database);
    if (result == SQLITE_OK) {
        result = sqlite3_exec(*database, "PRAGMA synchronous = NORMAL; PRAGMA user_version", NULL,
                              NULL, NULL);
    }
    if (result != SQLITE_OK) {
        g_clear_pointer(database, sqlite3_close);
    }
    return result;
}

/* SQLite flushes the database only after the last frame, which is when writers are waiting. */
static int sync_database(sqlite3 *database)
{
    sqlite3_file *file = NULL;
    int result = sqlite3_file_control(database, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    return result == SQLITE_OK ? file->pMethods->xSync(file, SQLITE_SYNC_NORMAL) : result;
}

static int copy_frames(struct store *store, int *copied)
{
    int frames = 0;
    int result = connect_checkpointer(store);
    if (result == SQLITE_OK) {
        result = sqlite3_wal_checkpoint_v2(store->log.checkpointer, "main",
                                           SQLITE_CHECKPOINT_PASSIVE, &frames, copied);
    }
    return result == SQLITE_OK ? sync_database(store->log.checkpointer) : result;
}

/* Returns the frames that came meanwhile, or -1 after a failure or if a snapshot is in the way. */
static int run_pass(struct store *store)
{
    struct write_log *log = &store->log;
    /*
     * Besides saving work, this keeps a checkpoint from starting while a writer could restart
     * the log. SQLite can lose transactions in that race.
     */
    if (log->copied) {
        return 0;
    }
    int frames_before = log->frames;
    int copied = 0;
    pthread_mutex_unlock(&store->lock);
    int result = copy_frames(store, &copied);
    pthread_mutex_lock(&store->lock);
    log->stuck = result != SQLITE_OK;
    if (result == SQLITE_IOERR_FSYNC) {
        store_break(store, EIO);
    } else if (result != SQLITE_OK && result != SQLITE_BUSY) {
        store_set_trouble(store, sql_errno(log->checkpointer, result), sqlite3_errstr(result));
    }
    if (result != SQLITE_OK || copied < frames_before) {
        return -1;
    }
    /* No frame count is known until the first commit after opening. */
    log->copied = copied == log->frames || log->frames == 0;
    return log->copied ? 0 : ABS(log->frames - copied);
}

static void catch_up(struct store *store)
{
    store->log.restarting = true;
    if (store_flush_locked(store) == 0 && run_pass(store) == 0 && !store->transactions.dirty) {
        /* A transaction that began before the copy would go on appending. */
        sql_rollback(store);
    }
    store->log.restarting = false;
    pthread_cond_broadcast(&store->changed);
}

/* Copies the log to the database and restarts it. Lets the lock go meanwhile. */
static void checkpoint(struct store *store)
{
    struct write_log *log = &store->log;
    if (log->checkpointing || store->transactions.broken != 0) {
        return;
    }
    log->checkpointing = true;
    int behind = run_pass(store);
    for (int pass = 1; pass < PASSES_MAX && behind > CATCH_UP_FRAMES; pass++) {
        behind = run_pass(store);
    }
    if (behind >= 0) {
        catch_up(store);
    }
    log->checkpoint_at = checkpoint_interval(log) + (log->copied ? 0 : log->frames);
    log->checkpointing = false;
}

static bool is_overdue(struct store *store)
{
    const struct write_log *log = &store->log;
    uint64_t allowance = OVERDUE_IN_LIMITS * log->limit;
    uint64_t late = (uint64_t)(log->frames - log->checkpoint_at) * DATABASE_PAGE_SIZE;
    return late >= allowance || store_space(store).free_bytes < 2 * allowance;
}

void write_log_limit(struct store *store)
{
    const struct write_log *log = &store->log;
    if (log->frames < log->checkpoint_at || log->copied || log->checkpointing) {
        return;
    }
    store_want_tidying(store);
    if (is_overdue(store)) {
        checkpoint(store);
    }
}

static bool is_oversized(const struct write_log *log)
{
    struct stat status;
    return fstat(log->descriptor, &status) == 0 && (uint64_t)status.st_size > log->limit;
}

/*
 * The log keeps its blocks up to its limit, because flushing over written blocks is twice as fast.
 * SQLite cuts off the rest at the first commit after a restart. After a failure, a restart lets
 * commits use those blocks again, however full the disk is.
 */
void write_log_tidy(struct store *store, bool idle)
{
    const struct write_log *log = &store->log;
    bool cut = idle && is_oversized(log);
    bool due = log->frames >= log->checkpoint_at && !log->copied;
    if (due || cut || (idle && store->vacuumed) || log->stuck || store->trouble != NULL) {
        store->vacuumed = false;
        checkpoint(store);
    }
    if (idle && log->copied && is_oversized(log)) {
        store_set_number(store, CUTS_KEY, store_get_number(store, CUTS_KEY) + 1);
        store_flush_locked(store);
    }
}
