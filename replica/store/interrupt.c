/* Cuts long work short when the daemon stops, by making its statements fail. */
#include "replica/store/internal.h"

/* SQLite reports after this many of its instructions. */
#define INSTRUCTIONS 10000

/* A rollback costs clients their uncommitted writes, so work of a few milliseconds may finish. */
#define SHORT_WORK_REPORTS 10

static int on_progress(void *context)
{
    struct store *store = context;
    struct interruption *interruption = &store->interruption;
    return interruption->is_allowed && !interruption->is_barred &&
           ++interruption->reports > SHORT_WORK_REPORTS && store_is_stopping(interruption->origin);
}

void interruption_watch(struct store *store, const struct store *origin)
{
    store->interruption.origin = origin;
    sqlite3_progress_handler(store->database, INSTRUCTIONS, on_progress, store);
}

void store_allow_interruption(struct store *store)
{
    if (!store->interruption.is_allowed) {
        store->interruption.is_allowed = true;
        store->interruption.reports = 0;
    }
}

void store_bar_interruption(struct store *store)
{
    store->interruption.is_barred = true;
}

void store_interrupt(struct store *store)
{
    store->interruption.is_stopping = true;
}

bool store_is_stopping(const struct store *store)
{
    return store->interruption.is_stopping;
}

bool store_check_running(const struct store *store, GError **error)
{
    return !store_is_stopping(store) ||
           error_set(error, ECANCELED, STOPPING_MESSAGE "; try again once it is back");
}
