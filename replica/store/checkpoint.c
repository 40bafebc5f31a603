/*
 * Keeps the write-ahead log short. SQLite restarts the log when a transaction begins and the
 * database file already has every frame. Under steady load that moment never comes by itself,
 * so most of the log is copied while work goes on, and only the rest while writers wait.
 */
#include "replica/store/internal.h"

#include <fcntl.h>
#include <unistd.h>

#define CATCH_UP_FRAMES 256
#define PASSES_MAX 3

/* Leaves room under the limit for what is written during the checkpoint. */
static int checkpoint_interval(const struct write_log *log)
{
    return (int)(log->limit / DATABASE_PAGE_SIZE * 3 / 4);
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
        openat(store->directory_descriptor, DATABASE_NAME "-wal", O_RDONLY | O_CLOEXEC);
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

void write_log_checkpoint(struct store *store)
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
