/* The lock, the long transaction under it, and group commit. */
#include "base/log.h"
#include "replica/store/catalog.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

struct rolled_back {
    uint64_t first;
    uint64_t last;
    int code;
};

void transactions_init(struct transactions *transactions)
{
    *transactions = (struct transactions){
        .durable = 1,
        .committed = 1,
        .open = 2,
        .rolled_back = g_array_new(FALSE, FALSE, sizeof(struct rolled_back)),
    };
}

static void open_next(struct store *store)
{
    store->transactions.open++;
    store->transactions.entered = false;
    store->transactions.dirty = false;
    store->uncommitted_bytes = 0;
    store->wants_tidying = false;
    store->interruption.is_barred = false;
}

static void note_rollback(struct transactions *transactions, int code)
{
    transactions->rollbacks++;
    GArray *ranges = transactions->rolled_back;
    if (ranges->len > 0) {
        struct rolled_back *latest = &g_array_index(ranges, struct rolled_back, ranges->len - 1);
        if (latest->last + 1 == transactions->open && latest->code == code) {
            latest->last++;
            return;
        }
    }
    struct rolled_back range = {transactions->open, transactions->open, code};
    g_array_append_val(ranges, range);
}

/* Why a ticket will never be durable, or 0. */
static int ticket_failure(const struct transactions *transactions, uint64_t ticket)
{
    for (unsigned index = transactions->rolled_back->len; index > 0; index--) {
        const struct rolled_back *range =
            &g_array_index(transactions->rolled_back, struct rolled_back, index - 1);
        if (ticket > range->last) {
            break;
        }
        if (ticket >= range->first) {
            return range->code;
        }
    }
    return ticket > transactions->durable ? transactions->broken : 0;
}

static uint64_t current_ticket(const struct transactions *transactions)
{
    return transactions->entered || transactions->dirty ? transactions->open
                                                        : transactions->committed;
}

void store_set_trouble(struct store *store, int code, const char *reason)
{
    if (store->transactions.broken != 0) {
        return;
    }
    g_autofree char *previous = store->trouble;
    store->trouble = code == ENOSPC
                         ? g_strdup("the disk is full; free some space on it")
                         : g_strdup_printf("the store failed: %s; check the disk, then run "
                                           "'banyan fsck'",
                                           reason);
    if (store->is_open && g_strcmp0(previous, store->trouble) != 0) {
        log_error("%s: %s", store->directory, store->trouble);
    }
}

const char *store_trouble(const struct store *store)
{
    return store->trouble;
}

int store_failure(const struct store *store)
{
    return store->failure;
}

void store_fail(struct store *store, int code, const char *reason)
{
    if (store->failure == 0) {
        store->failure = code == ENOSPC ? ENOSPC : EIO;
        store_set_trouble(store, code, reason);
    }
}

void store_mark_dirty(struct store *store)
{
    store->transactions.dirty = true;
    if (store->failure == 0) {
        store->failure = store->transactions.broken;
    }
}

bool store_is_dirty(const struct store *store)
{
    const struct transactions *transactions = &store->transactions;
    return transactions->dirty ||
           (transactions->durable < transactions->committed && transactions->broken == 0);
}

/* Rolls back if there is a failure, and returns it. */
static int settle(struct store *store)
{
    store->interruption.is_allowed = false;
    sql_finish_all(store);
    int code = store->failure;
    if (code == 0) {
        return 0;
    }
    sql_rollback(store);
    references_forget(store->references);
    store->used_bytes = store->committed_used_bytes;
    store->sweep_due = true;
    note_rollback(&store->transactions, code);
    open_next(store);
    store->failure = 0;
    if (store->hooks.after_rollback != NULL) {
        store->hooks.after_rollback(store->hooks.context);
    }
    /* Tidying that fails must not wake itself. */
    if (!store->tidying) {
        store_want_tidying(store);
    }
    return code;
}

/* Linux forgets the pages of a failed flush, so a second attempt would succeed and mean nothing. */
void store_break(struct store *store, int code)
{
    g_free(store->trouble);
    store->trouble = g_strdup_printf("cannot flush the database: %s; check the disk, then restart",
                                     g_strerror(code));
    log_error("%s: %s", store->directory, store->trouble);
    store->transactions.broken = code == ENOSPC ? ENOSPC : EIO;
    store->failure = store->transactions.broken;
    settle(store);
}

static void await_access(struct store *store, enum store_access access)
{
    while (access != STORE_READ && store->log.restarting) {
        pthread_cond_wait(&store->changed, &store->lock);
    }
    store->access = access;
    store->transactions.entered |= access != STORE_READ;
}

bool store_begin(struct store *store, enum store_access access)
{
    pthread_mutex_lock(&store->lock);
    if (access == STORE_TRY_WRITE && store->log.restarting) {
        pthread_mutex_unlock(&store->lock);
        return false;
    }
    await_access(store, access);
    return true;
}

int store_end(struct store *store, uint64_t *ticket)
{
    if (ticket != NULL) {
        *ticket =
            store->failure != 0 ? store->transactions.open : current_ticket(&store->transactions);
    }
    int code = settle(store);
    pthread_mutex_unlock(&store->lock);
    return code;
}

static void commit(struct store *store)
{
    if (store->hooks.before_commit != NULL) {
        store->hooks.before_commit(store->hooks.context);
    }
    if (store->transactions.dirty) {
        references_apply(store);
        catalog_save_totals(store);
        store->wants_tidying |= store_has_spare_pages(store);
        sql_commit(store);
    }
    if (settle(store) == 0) {
        store->committed_used_bytes = store->used_bytes;
        store->transactions.committed = store->transactions.open;
        if (store->wants_tidying) {
            store_want_tidying(store);
        }
        open_next(store);
    }
}

static void sync_log(struct store *store)
{
    int code = write_log_sync(store);
    if (code != 0) {
        store_break(store, code);
    } else if (store->transactions.broken == 0) {
        g_clear_pointer(&store->trouble, g_free);
    }
}

/* Only the leader commits, so `committed` stands still while the lock is let go. */
static void lead_flush(struct store *store)
{
    struct transactions *transactions = &store->transactions;
    transactions->flushing = true;
    commit(store);
    if (store->log.unsynced) {
        sync_log(store);
    }
    if (transactions->broken == 0) {
        transactions->durable = transactions->committed;
    }
    transactions->flushing = false;
    pthread_cond_broadcast(&store->flushed);
}

static int await_ticket(struct store *store, uint64_t ticket)
{
    const struct transactions *transactions = &store->transactions;
    bool led = false;
    while (ticket > transactions->durable && ticket_failure(transactions, ticket) == 0) {
        if (transactions->flushing) {
            pthread_cond_wait(&store->flushed, &store->lock);
        } else {
            lead_flush(store);
            led = true;
        }
    }
    if (led) {
        write_log_limit(store);
    }
    return ticket_failure(transactions, ticket);
}

int store_flush(struct store *store, uint64_t ticket)
{
    pthread_mutex_lock(&store->lock);
    int code = await_ticket(store, MIN(ticket, store->transactions.open));
    pthread_mutex_unlock(&store->lock);
    return code;
}

int store_flush_locked(struct store *store)
{
    int code = settle(store);
    return code != 0 ? code : await_ticket(store, current_ticket(&store->transactions));
}

int store_end_durably(struct store *store)
{
    int code = store_flush_locked(store);
    pthread_mutex_unlock(&store->lock);
    return code;
}

int store_wait(struct store *store)
{
    enum store_access access = store->access;
    int code = settle(store);
    if (code == 0) {
        pthread_cond_wait(&store->changed, &store->lock);
    }
    await_access(store, access);
    return code;
}

int store_pause(struct store *store, struct pause *pause)
{
    *pause = (struct pause){.access = store->access, .phase = store->readers.phase};
    store->readers.count[pause->phase]++;
    return store_end(store, NULL);
}

void store_resume(struct store *store, const struct pause *pause)
{
    pthread_mutex_lock(&store->lock);
    if (--store->readers.count[pause->phase] == 0 && pause->phase != store->readers.phase) {
        pthread_cond_broadcast(&store->changed);
    }
    await_access(store, pause->access);
}

void store_await_readers(struct store *store)
{
    pthread_mutex_lock(&store->lock);
    unsigned earlier = store->readers.phase;
    store->readers.phase = 1 - earlier;
    while (store->readers.count[earlier] > 0) {
        pthread_cond_wait(&store->changed, &store->lock);
    }
    pthread_mutex_unlock(&store->lock);
}
