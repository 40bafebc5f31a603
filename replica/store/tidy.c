/* Gives space back, in bounded steps. Each returns true if it found something to do. */
#include "base/log.h"
#include "replica/store/catalog.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

#define RANGES_PER_STEP 512
#define NAMES_PER_STEP 512

/* Free pages are soon used again, so as many as fill this part of the log's limit may stay. */
#define SPARE_PAGES_SHARE 8

struct unused_range {
    uint64_t layer;
    uint64_t position;
    size_t length;
    bool layer_is_empty;
};

static bool free_blocks(struct store *store)
{
    store_begin(store, STORE_WRITE);
    if (!references_collect(store)) {
        store_end(store, NULL);
        return false;
    }
    return store_end_durably(store) == 0;
}

static GArray *list_unused(struct store *store)
{
    GArray *ranges = g_array_new(FALSE, FALSE, sizeof(struct unused_range));
    struct query *query = sql_query(store,
                                    "SELECT layer, position, length, blocks = 0 "
                                    "FROM unused_ranges LEFT JOIN layers ON id = layer "
                                    "ORDER BY layer, position LIMIT ?",
                                    "u", RANGES_PER_STEP);
    uint64_t last_empty = 0;
    while (sql_next(query)) {
        struct unused_range range = {sql_number(query, 0), sql_number(query, 1),
                                     sql_number(query, 2), sql_number(query, 3) != 0};
        if (range.layer != last_empty) {
            g_array_append_val(ranges, range);
        }
        last_empty = range.layer_is_empty ? range.layer : 0;
    }
    return ranges;
}

/* The count of blocks is all that says a layer is empty, and failing only wastes space. */
static void give_back(struct store *store, const GArray *ranges)
{
    struct layer layer = LAYER_CLOSED;
    int failure = 0;
    for (unsigned index = 0; index < ranges->len; index++) {
        const struct unused_range *range = &g_array_index(ranges, struct unused_range, index);
        int code = range->layer_is_empty ? layer_remove(store->layers, range->layer)
                                         : layer_punch(store->layers, &layer, range->layer,
                                                       range->position, range->length);
        if (code != 0 && code != ENOENT && code != EOPNOTSUPP) {
            failure = code;
        }
    }
    layer_close(&layer);
    if (failure != 0) {
        log_warning("%s: cannot give back unused space: %s", store->directory, g_strerror(failure));
    }
}

static void forget_range(struct store *store, const struct unused_range *range)
{
    if (range->layer_is_empty) {
        sql_run(store, "DELETE FROM unused_ranges WHERE layer = ?", "i", range->layer);
        sql_run(store, "DELETE FROM layers WHERE id = ?", "i", range->layer);
    } else {
        sql_run(store, "DELETE FROM unused_ranges WHERE layer = ? AND position = ?", "ii",
                range->layer, range->position);
    }
}

static bool trim_layers(struct store *store)
{
    store_begin(store, STORE_READ);
    g_autoptr(GArray) ranges = list_unused(store);
    if (ranges->len == 0) {
        store_end(store, NULL);
        return false;
    }
    /* A crash must not bring back a row that points into a hole. */
    if (store_end_durably(store) != 0) {
        return false;
    }
    store_await_readers(store);
    give_back(store, ranges);
    store_begin(store, STORE_WRITE);
    for (unsigned index = 0; index < ranges->len; index++) {
        forget_range(store, &g_array_index(ranges, struct unused_range, index));
    }
    return store_end_durably(store) == 0;
}

/*
 * Enters a layer that no row names as an empty one, for trim_layers. Removing it at once would
 * be wrong after a failed commit, which a crash can still bring back until the next one is durable.
 */
static void adopt_if_unnamed(struct store *store, uint64_t id)
{
    if (id != 0 && layers_reserve(store->layers, id) &&
        sql_value(store, "SELECT 1 FROM layers WHERE id = ?", "i", id) == 0) {
        catalog_add_layer(store, id, 0);
        sql_run(store, "REPLACE INTO unused_ranges (layer, position, length) VALUES (?, 0, 0)", "i",
                id);
    }
}

static bool start_sweep(struct store *store)
{
    store_begin(store, STORE_READ);
    bool due = store->sweep_due;
    store->sweep_due = false;
    store_end(store, NULL);
    store->sweep = due ? layers_list(store->layers) : NULL;
    return store->sweep != NULL;
}

static bool sweep_layers(struct store *store)
{
    if (store->sweep == NULL && !start_sweep(store)) {
        return false;
    }
    uint64_t ids[NAMES_PER_STEP];
    size_t count = 0;
    for (const char *name; count < NAMES_PER_STEP && (name = g_dir_read_name(store->sweep));) {
        ids[count++] = layers_parse_name(name);
    }
    if (count < NAMES_PER_STEP) {
        g_clear_pointer(&store->sweep, g_dir_close);
    }
    store_begin(store, STORE_WRITE);
    for (size_t index = 0; index < count; index++) {
        adopt_if_unnamed(store, ids[index]);
    }
    return store_end_durably(store) == 0 && count > 0;
}

static uint64_t spare_pages_allowed(const struct store *store)
{
    return store->log.limit / SPARE_PAGES_SHARE / DATABASE_PAGE_SIZE;
}

bool store_has_spare_pages(struct store *store)
{
    return sql_value(store, "PRAGMA freelist_count", "") > spare_pages_allowed(store);
}

static bool vacuum(struct store *store)
{
    store_begin(store, STORE_WRITE);
    if (!store_has_spare_pages(store)) {
        store_end(store, NULL);
        return false;
    }
    /* Moving a page also writes its parent, and the log must have room for both. */
    g_autofree char *pragma = g_strdup_printf("PRAGMA incremental_vacuum(%" G_GUINT64_FORMAT ")",
                                              spare_pages_allowed(store) + 1);
    sql_script(store, pragma);
    store->vacuumed = true;
    return store_end_durably(store) == 0;
}

/* Every step gets its turn, so that steady work for one does not starve the others. */
static bool reclaim(struct store *store)
{
    static bool (*const steps[])(struct store *) = {free_blocks, sweep_layers, trim_layers, vacuum};
    /* A backup or a check says when it is done. */
    if (pthread_mutex_trylock(&store->reclaim_lock) != 0) {
        return false;
    }
    bool more = false;
    for (size_t index = 0; index < G_N_ELEMENTS(steps); index++) {
        more |= steps[index](store);
    }
    pthread_mutex_unlock(&store->reclaim_lock);
    return more;
}

static bool tidy(struct store *store)
{
    if (store_is_stopping(store)) {
        return false;
    }
    store_begin(store, STORE_READ);
    bool broken = store->transactions.broken != 0;
    uint64_t rollbacks = store->transactions.rollbacks;
    store->tidying = !broken;
    store_end(store, NULL);
    if (broken) {
        return false;
    }
    bool more = reclaim(store);
    store_begin(store, STORE_READ);
    write_log_tidy(store, !more);
    store->tidying = false;
    /* What has just failed would fail again. */
    more = more && rollbacks == store->transactions.rollbacks;
    store_end(store, NULL);
    return more;
}

bool store_tidy(struct store *store)
{
    pthread_mutex_lock(&store->tidy_lock);
    bool more = tidy(store);
    pthread_mutex_unlock(&store->tidy_lock);
    return more;
}

bool store_can_tidy(struct store *store)
{
    return store->suspensions == 0 && !store_is_stopping(store);
}

void store_suspend_tidying(struct store *store)
{
    store->suspensions++;
    pthread_mutex_lock(&store->reclaim_lock);
}

void store_resume_tidying(struct store *store)
{
    pthread_mutex_unlock(&store->reclaim_lock);
    store->suspensions--;
    store_begin(store, STORE_READ);
    store_want_tidying(store);
    store_end(store, NULL);
}

void store_want_tidying(struct store *store)
{
    if (store->hooks.tidy_due != NULL) {
        store->hooks.tidy_due(store->hooks.context);
    }
}
