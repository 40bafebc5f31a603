/* The stock as a whole: its tables, lists and totals. */
#include "replica/store/content.h"
#include "replica/store/rows.h"
#include "replica/store/stock_rows.h"

#define SETTLED_AT_ONCE 1000
#define PREFIXES_PER_BUCKET (65536 / STOCK_BUCKETS) /* of two bytes */

/* The numbers in these statements are those of enum stock_state. */
const char schema_stock[] =
    "CREATE TABLE stock ("
    "    replica INTEGER,"
    "    hash BLOB,"
    "    size INTEGER,"
    "    rows INTEGER NOT NULL,"
    "    shown INTEGER NOT NULL,"
    "    pins INTEGER NOT NULL,"
    "    kept INTEGER NOT NULL,"
    "    lent INTEGER NOT NULL,"
    "    was_pinned INTEGER NOT NULL,"
    "    used INTEGER NOT NULL,"
    "    owed INTEGER NOT NULL,"
    "    offer INTEGER NOT NULL,"
    "    writer INTEGER NOT NULL,"
    "    counter INTEGER NOT NULL,"
    "    state INTEGER NOT NULL,"
    "    PRIMARY KEY (replica, hash, size)"
    ") WITHOUT ROWID;"
    "CREATE INDEX stock_unsettled ON stock (replica, state, hash, size) WHERE state >= 3;"
    "CREATE INDEX stock_owed ON stock (replica, owed) WHERE owed <> 0;"
    "CREATE TABLE stock_totals ("
    "    replica INTEGER,"
    "    state INTEGER,"
    "    count INTEGER NOT NULL,"
    "    bytes INTEGER NOT NULL,"
    "    PRIMARY KEY (replica, state)"
    ") WITHOUT ROWID;"
    "CREATE TABLE stock_terms ("
    "    replica INTEGER PRIMARY KEY,"
    "    selective INTEGER NOT NULL DEFAULT 0,"
    "    lent INTEGER NOT NULL DEFAULT 0,"
    "    rules BLOB"
    ");"
    "CREATE TABLE stock_marks ("
    "    replica INTEGER,"
    "    bucket INTEGER,"
    "    PRIMARY KEY (replica, bucket)"
    ") WITHOUT ROWID;"

    "ALTER TABLE entry ADD COLUMN pinned INTEGER NOT NULL DEFAULT 1;"
    "ALTER TABLE entry ADD COLUMN unsorted INTEGER NOT NULL DEFAULT 0;"
    "CREATE INDEX entry_unsorted ON entry (replica) WHERE unsorted;"

    "INSERT INTO stock "
    "SELECT replica, hash, size, count(*), sum(shown), sum(shown), 1, 0, 1,"
    "       ifnull((SELECT used FROM blocks WHERE blocks.hash = named.hash), size),"
    "       0, 0, 0, 0, sum(shown) = 0"
    "  FROM (SELECT replica, hash, size, 1 AS shown FROM entry UNION ALL"
    "        SELECT replica, hash, size, 0 FROM history) AS named"
    " WHERE hash <> zeroblob(32)"
    " GROUP BY replica, hash, size;"
    "UPDATE blocks SET refs = refs - spare.amount"
    "  FROM (SELECT hash, sum(rows - 1) AS amount FROM stock GROUP BY hash) AS spare"
    " WHERE blocks.hash = spare.hash AND spare.amount > 0;"
    "INSERT INTO stock_totals "
    "SELECT replica, state, count(*), sum(used) FROM stock GROUP BY replica, state;";

static GArray *read_items(struct query *query)
{
    GArray *items = g_array_new(FALSE, FALSE, sizeof(struct stock_item));
    while (sql_next(query)) {
        struct stock_item item = stock_read_row(query);
        g_array_append_val(items, item);
    }
    return items;
}

bool stock_lacks_root(const struct shelf *shelf, const struct hash *root)
{
    return sql_value(shelf->store,
                     "SELECT 1 FROM stock WHERE replica = ? AND hash = ? AND NOT kept", "ih",
                     shelf->number, root) != 0;
}

bool stock_has_undated(const struct shelf *shelf)
{
    return sql_value(shelf->store,
                     "SELECT 1 FROM stock INDEXED BY stock_owed"
                     " WHERE replica = ? AND owed = ? AND owed <> 0",
                     "ii", shelf->number, (int64_t)STOCK_UNDATED) != 0;
}

void stock_date(const struct shelf *shelf, uint64_t sequence)
{
    sql_run(shelf->store,
            "UPDATE stock INDEXED BY stock_owed SET owed = ?"
            " WHERE replica = ? AND owed = ? AND owed <> 0",
            "iii", sequence, shelf->number, (int64_t)STOCK_UNDATED);
}

bool stock_settle(const struct shelf *shelf, uint64_t stable)
{
    g_autoptr(GArray) items =
        read_items(sql_query(shelf->store,
                             SELECT_STOCK " INDEXED BY stock_owed"
                                          " WHERE replica = ? AND owed <= ? AND owed <> 0 LIMIT ?",
                             "iiu", shelf->number, stable, SETTLED_AT_ONCE));
    for (guint index = 0; index < items->len; index++) {
        const struct stock_item *old = &g_array_index(items, struct stock_item, index);
        struct stock_item item = *old;
        item.owed = 0;
        item.is_lent &= item.shown > 0;
        stock_write_row(shelf, old, &item);
    }
    return items->len == SETTLED_AT_ONCE;
}

GArray *stock_list(const struct shelf *shelf, enum stock_state state, const struct content *after,
                   unsigned limit)
{
    return read_items(sql_query(shelf->store,
                                SELECT_STOCK " INDEXED BY stock_unsettled"
                                             " WHERE replica = ? AND state = ?"
                                             "   AND likely(state >= 3)"
                                             "   AND (hash, size) > (?, ?)"
                                             " ORDER BY hash, size LIMIT ?",
                                "iuhiu", shelf->number, state, &after->root, after->size, limit));
}

GArray *stock_list_needed(const struct shelf *shelf, const struct content *after, unsigned limit)
{
    return read_items(sql_query(shelf->store,
                                SELECT_STOCK " WHERE replica = ? AND (hash, size) > (?, ?)"
                                             "   AND kept AND (shown > 0 OR owed <> 0)"
                                             " ORDER BY hash, size LIMIT ?",
                                "ihiu", shelf->number, &after->root, after->size, limit));
}

uint64_t stock_count_needed(const struct shelf *shelf, uint64_t offer)
{
    return sql_value(shelf->store,
                     "SELECT count(*) FROM stock"
                     " WHERE replica = ? AND kept AND (shown > 0 OR owed <> 0) AND offer <> ?",
                     "ii", shelf->number, offer);
}

void stock_totals(const struct shelf *shelf, struct stock_total totals[STOCK_STATES])
{
    memset(totals, 0, STOCK_STATES * sizeof *totals);
    struct query *query =
        sql_query(shelf->store, "SELECT state, count, bytes FROM stock_totals WHERE replica = ?",
                  "i", shelf->number);
    while (sql_next(query)) {
        totals[MIN(sql_number(query, 0), STOCK_STATES - 1)] =
            (struct stock_total){sql_number(query, 1), sql_number(query, 2)};
    }
}

static void delete_totals(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM stock_totals WHERE replica = ?", "i", shelf->number);
}

static void restate(const struct shelf *shelf)
{
    sql_run(shelf->store, "UPDATE stock SET state = ? WHERE replica = ? AND kept AND pins = 0",
            "ui", shelf->is_selective ? STOCK_SURPLUS : STOCK_PAST, shelf->number);
    delete_totals(shelf);
    sql_run(shelf->store,
            "INSERT INTO stock_totals "
            "SELECT replica, state, count(*), total(used) FROM stock WHERE replica = ?"
            " GROUP BY state",
            "i", shelf->number);
}

void stock_load_terms(struct shelf *shelf)
{
    struct query *query =
        sql_query(shelf->store, "SELECT selective, lent FROM stock_terms WHERE replica = ?", "i",
                  shelf->number);
    bool found = sql_next(query);
    shelf->is_selective = found && sql_number(query, 0) != 0;
    shelf->lent = found ? sql_number(query, 1) : 0;
    sql_finish(query);
}

void stock_lend(struct shelf *shelf, uint64_t sequence)
{
    if (sequence > shelf->lent) {
        shelf->lent = sequence;
        sql_run(shelf->store,
                "INSERT INTO stock_terms (replica, lent) VALUES (?1, ?2) "
                "ON CONFLICT DO UPDATE SET lent = ?2",
                "ii", shelf->number, sequence);
    }
}

char *stock_rules(const struct shelf *shelf, size_t *length)
{
    struct query *query = sql_query(shelf->store, "SELECT rules FROM stock_terms WHERE replica = ?",
                                    "i", shelf->number);
    *length = 0;
    const void *bytes = sql_next(query) ? sql_blob(query, 0, length) : NULL;
    char *rules = g_memdup2(bytes, *length);
    sql_finish(query);
    return rules;
}

void stock_set_rules(struct shelf *shelf, const void *rules, size_t length)
{
    bool was_selective = shelf->is_selective;
    shelf->is_selective = length > 0;
    sql_run(shelf->store,
            "INSERT INTO stock_terms (replica, selective, rules) VALUES (?1, ?2, ?3) "
            "ON CONFLICT DO UPDATE SET selective = ?2, rules = ?3",
            "iub", shelf->number, shelf->is_selective, rules, length);
    if (shelf->is_selective != was_selective) {
        restate(shelf);
    }
}

static void delete_marks(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM stock_marks WHERE replica = ?", "i", shelf->number);
}

void stock_delete_all(const struct shelf *shelf)
{
    rows_release_contents(shelf->store,
                          sql_query(shelf->store,
                                    "SELECT size, hash FROM stock WHERE replica = ? AND kept", "i",
                                    shelf->number));
    sql_run(shelf->store, "DELETE FROM stock WHERE replica = ?", "i", shelf->number);
    sql_run(shelf->store, "DELETE FROM stock_terms WHERE replica = ?", "i", shelf->number);
    delete_totals(shelf);
    delete_marks(shelf);
}

unsigned stock_bucket_of(const struct hash *root)
{
    return (root->bytes[0] * 256U + root->bytes[1]) / PREFIXES_PER_BUCKET;
}

GArray *stock_list_bucket(const struct shelf *shelf, unsigned bucket)
{
    unsigned prefix = bucket * PREFIXES_PER_BUCKET;
    struct hash first = {{(uint8_t)(prefix / 256), (uint8_t)prefix}};
    struct hash last;
    memset(&last, UINT8_MAX, sizeof last);
    last.bytes[0] = first.bytes[0];
    last.bytes[1] = first.bytes[1] + PREFIXES_PER_BUCKET - 1;
    GArray *roots = g_array_new(FALSE, FALSE, sizeof(struct hash));
    struct query *query = sql_query(shelf->store,
                                    "SELECT DISTINCT hash FROM stock"
                                    " WHERE replica = ? AND hash BETWEEN ? AND ? AND kept = ?"
                                    " ORDER BY hash",
                                    "ihhu", shelf->number, &first, &last, shelf->is_selective);
    while (sql_next(query)) {
        struct hash root = sql_hash(query, 0);
        g_array_append_val(roots, root);
    }
    return roots;
}

void stock_mark_bucket(const struct shelf *shelf, unsigned bucket)
{
    sql_run(shelf->store, "INSERT OR IGNORE INTO stock_marks VALUES (?, ?)", "iu", shelf->number,
            bucket);
}

bool stock_has_marked_buckets(const struct shelf *shelf)
{
    return sql_value(shelf->store, "SELECT 1 FROM stock_marks WHERE replica = ?", "i",
                     shelf->number) != 0;
}

GArray *stock_take_marked_buckets(const struct shelf *shelf)
{
    GArray *buckets = rows_numbers(sql_query(
        shelf->store, "SELECT bucket FROM stock_marks WHERE replica = ?", "i", shelf->number));
    delete_marks(shelf);
    return buckets;
}

const char sql_stock_errors[] =
    "SELECT replica, hash, size, sum(rows), sum(shown), sum(pins)"
    "  FROM (SELECT replica, hash, size, 1 AS rows, 1 AS shown, pinned AS pins FROM entry"
    "        UNION ALL SELECT replica, hash, size, 1, 0, 0 FROM history"
    "        UNION ALL SELECT replica, hash, size, -rows, -shown, -pins FROM stock)"
    " WHERE hash <> zeroblob(32)"
    " GROUP BY replica, hash, size"
    " HAVING sum(rows) <> 0 OR sum(shown) <> 0 OR sum(pins) <> 0";

void stock_correct(struct store *store, struct query *error)
{
    struct shelf shelf = {.store = store, .number = sql_number(error, 0)};
    shelf.volume = sql_value(store, "SELECT id FROM replica WHERE number = ?", "i", shelf.number);
    if (shelf.volume == 0) {
        return;
    }
    stock_load_terms(&shelf);
    struct stock_item old;
    stock_get(&shelf, &(struct content){sql_number(error, 2), sql_hash(error, 1)}, &old);
    struct stock_item item = old;
    item.rows += (int64_t)sql_number(error, 3);
    item.shown += (int64_t)sql_number(error, 4);
    item.pins += (int64_t)sql_number(error, 5);
    item.is_kept = old.is_kept || content_is_stored_for(store, shelf.volume, &item.content);
    stock_write_row(&shelf, &old, &item);
}
