/* What the files that make up the store itself share. The tables above it use only sql.h. */
#ifndef BANYAN_REPLICA_STORE_INTERNAL_H
#define BANYAN_REPLICA_STORE_INTERNAL_H

#include "replica/store/sql.h"

#include <pthread.h>
#include <sqlite3.h>

#define DATABASE_NAME "banyan.db"
#define DATABASE_PAGE_SIZE 4096

/* Transactions are numbered, and a ticket is such a number: durable <= committed < open. */
struct transactions {
    uint64_t open;
    uint64_t committed;
    uint64_t durable;
    GArray *rolled_back; /* ranges of numbers, ascending */
    uint64_t rollbacks;
    bool entered; /* a writer has been in the open one, so before_commit may have work */
    bool dirty;   /* the open one has written */
    bool flushing;
    int broken; /* the errno of a failed flush, after which nothing more is written */
};

/* SQLite's write-ahead log. */
struct write_log {
    int descriptor;
    sqlite3 *checkpointer;
    uint64_t limit;    /* bytes that the file keeps allocated */
    int frames;        /* as of the last commit */
    int checkpoint_at; /* frames */
    bool unsynced;
    bool copied;    /* the database file has every frame */
    bool allocated; /* the file has the space for `limit` */
    bool stuck;     /* the last checkpoint failed */
    bool checkpointing;
    bool restarting; /* writers wait */
};

/* Threads that read layers without the lock, counted so that no hole is punched under them. */
struct readers {
    unsigned count[2];
    unsigned phase;
};

struct interruption {
    _Atomic bool is_stopping;
    const struct store *origin; /* whose is_stopping counts: a snapshot's store, or itself */
    bool is_allowed;            /* until the lock is let go */
    bool is_barred;             /* until the transaction ends */
    unsigned reports;           /* of progress, since it was allowed */
};

struct store {
    char *directory;
    char *database_path;
    int directory_descriptor; /* carries the lock against other processes */
    bool is_open; /* false while opening and in a snapshot, whose callers report failures */
    uint64_t fingerprint;
    struct layers *layers;

    pthread_mutex_t tidy_lock; /* held through store_tidy, and taken before the others */

    /* Taken before `lock`, by whoever removes data from layers or needs that not to happen. */
    pthread_mutex_t reclaim_lock;
    _Atomic unsigned suspensions; /* backups and checks that hold it, or wait for it */
    GDir *sweep; /* under reclaim_lock: where the search for unnamed layers stands */

    pthread_mutex_t lock;   /* guards all that follows */
    pthread_cond_t flushed; /* a flush has ended */
    pthread_cond_t changed; /* anything else that a thread waits for has happened */
    enum store_access access;
    struct store_hooks hooks;
    sqlite3 *database;
    GHashTable *queries; /* by the address of their text */
    unsigned active_queries;
    int failure;
    char *trouble;
    struct transactions transactions;
    struct write_log log;
    struct readers readers;
    struct interruption interruption;
    struct references *references;
    uint64_t used_bytes;
    uint64_t committed_used_bytes;
    uint64_t uncommitted_bytes; /* of inline blocks, which have not reached the disk yet */
    size_t draft_bytes;
    struct store_space disk; /* as it was last asked, at this monotonic time: */
    int64_t disk_time;
    GHashTable *cache_uses;
    uint64_t cache_clock;
    bool tidying;
    bool wants_tidying; /* once the open transaction is committed */
    bool sweep_due;
    bool vacuumed; /* the database file shrinks at the next checkpoint */
    struct hash scrub_cursor;
    uint64_t scrubbed_bytes; /* since the cursor was saved */
};

/* sql.c */

/* Returns SQLite's result. The caller closes *database even on failure. */
int sql_connect(const char *path, int flags, sqlite3 **database);

/* ENOSPC or EIO, for a result of the last call on `database`. */
int sql_errno(sqlite3 *database, int result);

void sql_disconnect(struct store *store);
void sql_finish_all(struct store *store);

/* Both end a transaction that has only read, too. */
void sql_commit(struct store *store);
void sql_rollback(struct store *store);

/*
 * Without the lock: a read-only view as of the last commit, on a connection of its own. It takes
 * sql_ calls without a lock, and reports through store_failure. The log cannot restart meanwhile.
 */
struct store *snapshot_open(const struct store *store);
void snapshot_close(struct store *snapshot);

/* flush.c */

void transactions_init(struct transactions *transactions);

/* Under the lock: remembers, and logs once, why writes fail. */
void store_set_trouble(struct store *store, int code, const char *reason);

/* Under the lock: the disk may have dropped what it was given, so refuse all further writes. */
void store_break(struct store *store, int code);

/* As store_end and then store_flush. */
int store_end_durably(struct store *store);

/* As store_flush for all that is written, but under the lock, which it lets go meanwhile. */
int store_flush_locked(struct store *store);

/* As store_end, waiting for `changed`, and store_begin. Returns what store_end would. */
int store_wait(struct store *store);

/* A stretch without the lock, during which blocks that were looked up before stay readable. */
struct pause {
    enum store_access access;
    unsigned phase;
};

/* As store_end and store_begin. Resume even if pausing reports a rollback. */
int store_pause(struct store *store, struct pause *pause);
void store_resume(struct store *store, const struct pause *pause);

/* Under reclaim_lock alone: waits until all pauses that began before the call have ended. */
void store_await_readers(struct store *store);

/* checkpoint.c */

/* Before SQLite reads the log: makes what an earlier process left there durable. */
int write_log_renew(const struct store *store);

/* Takes over the log of the open database, and makes its name durable. */
int write_log_open(struct store *store, uint64_t limit);
void write_log_close(struct write_log *log);

/* Under the lock, which it lets go meanwhile: flushes the log. Returns 0 or an errno. */
int write_log_sync(struct store *store);

/* Likewise, after a flush: asks for a checkpoint, or makes one if the log cannot wait for it. */
void write_log_limit(struct store *store);

/* Likewise, for store_tidy: makes the checkpoint that is due. `idle` also shrinks the files. */
void write_log_tidy(struct store *store, bool idle);

/* interrupt.c */

#define STOPPING_MESSAGE "the daemon is stopping"

/* Lets store_interrupt on `origin` reach the connection of `store`. */
void interruption_watch(struct store *store, const struct store *origin);

/* space.c */

/* The bytes that the log should stay within, on this disk. */
uint64_t space_for_log(struct store *store);

/* Under the lock: as store_space's free bytes, with a margin for writes already accepted. */
uint64_t space_for_drafts(struct store *store);

/* tidy.c */

/* Without the lock: between these two, nothing is removed from any layer. */
void store_suspend_tidying(struct store *store);
void store_resume_tidying(struct store *store);

/* Under the lock. */
void store_want_tidying(struct store *store);

/* Under the lock: whether the database has enough free pages to give some back. */
bool store_has_spare_pages(struct store *store);

/* scrub.c */

/*
 * Under the lock, which it lets go meanwhile: verifies the block after `cursor`, marks or unmarks
 * it, and advances. The verdict is 0, EBADMSG for damage, or why it could not be read. False at
 * the end.
 */
bool scrub_next(struct store *store, struct hash *cursor, size_t *length, int *verdict);

#endif
