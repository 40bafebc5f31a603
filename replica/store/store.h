/*
 * The data directory: one SQLite database, the layer files, and the lock that guards them.
 *
 * Work happens between store_begin and store_end, inside one long transaction that store_flush
 * commits for everyone at once. SQL failures are sticky: after the first, statements do nothing
 * and find nothing, and store_end rolls back all that was not yet committed and reports it. So
 * callers check once, at the end.
 */
#ifndef BANYAN_REPLICA_STORE_STORE_H
#define BANYAN_REPLICA_STORE_STORE_H

#include "base/environment.h"
#include "base/error.h"

struct store;

/* All run under the lock, and any may be NULL. The last two only wake a thread. */
struct store_hooks {
    void (*before_commit)(void *context);  /* write what is held back in memory */
    void (*after_rollback)(void *context); /* forget what was read or written since the commit */
    void *context;
    void (*tidy_due)(void *context);     /* store_tidy has work */
    void (*found_damage)(void *context); /* blocks_damaged has more to list */
};

/* Creates or migrates the directory, and locks it against other processes. Starts no thread. */
struct store *store_open(const char *directory, const struct environment *environment,
                         GError **error);
void store_set_hooks(struct store *store, const struct store_hooks *hooks);

/* Without `flush`, drops the open transaction as a crash would. */
void store_close(struct store *store, bool flush);

enum store_access {
    STORE_READ,      /* never waits for a flush; may still mark a block as damaged */
    STORE_WRITE,     /* waits while the log is being restarted */
    STORE_TRY_WRITE, /* returns false instead of waiting */
};

/* Takes the lock, which is not recursive. */
bool store_begin(struct store *store, enum store_access access);

/*
 * Releases the lock. Returns 0, or ENOSPC or EIO after a rollback. Sets *ticket (may be NULL) to
 * a number, never 0, that covers everything written so far by anyone.
 */
int store_end(struct store *store, uint64_t *ticket);

/* Under the lock: the sticky failure or 0, and a way to raise one. */
int store_failure(const struct store *store);
void store_fail(struct store *store, int code, const char *reason);

/*
 * Without the lock: returns once `ticket` is durable, or with an errno if it was rolled back.
 * Waiting threads share one flush, and nobody else waits for it. After a failed flush of the
 * log, every later write fails until the store is opened again.
 */
int store_flush(struct store *store, uint64_t ticket);

/* Without the lock, and for good: backups, checks and tidying end early, as does the following. */
void store_interrupt(struct store *store);

/*
 * Under the lock: until that is let go, store_interrupt makes long work fail and roll back. The
 * code of that failure is EWOULDBLOCK, so that clients whose changes go with it try again.
 */
void store_allow_interruption(struct store *store);

/* Under the lock: the transaction has a change that no client would send again, so it must last. */
void store_bar_interruption(struct store *store);

/* With or without the lock. The second is the opposite of the first, with a message. */
bool store_is_stopping(const struct store *store);
bool store_check_running(const struct store *store, GError **error);

/* Under the lock: counts what before_commit has yet to write as written. */
void store_mark_dirty(struct store *store);

/* Under the lock: whether anything written is not yet durable. */
bool store_is_dirty(const struct store *store);

/* Under the lock: why writes last failed, or NULL once they work again. */
const char *store_trouble(const struct store *store);

/*
 * Without the lock: a bounded step of checkpointing, and of giving back unused blocks, database
 * pages and log space. Returns true while more is left. Call it after opening and on tidy_due.
 * Threads take turns, so false also means that no other is still giving space back.
 */
bool store_tidy(struct store *store);

/* Without the lock: false while a backup or a check keeps store_tidy from giving blocks back. */
bool store_can_tidy(struct store *store);

struct store_space {
    uint64_t total_bytes;
    uint64_t free_bytes; /* less a reserve that keeps removal and commits working */
    uint64_t used_bytes; /* of all blocks */
};

/* Under the lock. Cheap enough for every write. Drafts are not counted: see content.h. */
struct store_space store_space(struct store *store);

/* Under the lock: values that stay at this site. The caller unrefs; NULL or 0 if not set. */
GBytes *store_get(struct store *store, const char *key);
void store_set(struct store *store, const char *key, const void *value, size_t length);
uint64_t store_get_number(struct store *store, const char *key);
void store_set_number(struct store *store, const char *key, uint64_t value);

/* Differs when the database was copied or restored: machine, inode and birth time, hashed. */
uint64_t store_fingerprint(const struct store *store);

/* Without the lock: copies database and layers as of one commit, while work goes on. */
bool store_backup(struct store *store, const char *directory, GError **error);

/*
 * Without the lock: checks the database, every block's hash and all reference counts, and
 * appends a line to `problems` for each fault. Returns the number of blocks.
 */
uint64_t store_check(struct store *store, bool repair, GPtrArray *problems);

/* Without the lock: verifies about `bytes` more of the blocks. True at the end of a pass. */
bool store_scrub(struct store *store, uint64_t bytes);

#endif
