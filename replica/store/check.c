/*
 * Counts are checked on a snapshot, so that work goes on. A repair is applied as a difference,
 * which is right whatever has been counted since.
 */
#include "replica/store/catalog.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"
#include "replica/store/stock_rows.h"

/* Enough of a hash for a person to tell blocks apart. */
#define HASH_BYTES_SHOWN 8

struct check {
    struct store *store;
    struct store *snapshot;
    bool repair;
    GPtrArray *problems;
    /* Levels whose blocks may have a parent that cannot be read, and so was not counted. */
    bool uncertain[BLOCK_LEVELS];
};

static void report_block(struct check *check, const struct hash *hash, const char *fault)
{
    GString *line = g_string_new("block ");
    for (size_t index = 0; index < HASH_BYTES_SHOWN; index++) {
        g_string_append_printf(line, "%02x", hash->bytes[index]);
    }
    g_string_append_printf(line, " %s", fault);
    g_ptr_array_add(check->problems, g_string_free(line, FALSE));
}

static uint64_t check_hashes(struct check *check)
{
    struct hash cursor = {{0}};
    size_t length = 0;
    int verdict = 0;
    uint64_t count = 0;
    store_begin(check->store, STORE_READ);
    while (!store_is_stopping(check->store) &&
           scrub_next(check->store, &cursor, &length, &verdict)) {
        count++;
        if (verdict != 0) {
            report_block(check, &cursor, verdict == EBADMSG ? "is damaged" : "cannot be read");
        }
    }
    if (store_end(check->store, NULL) != 0) {
        g_ptr_array_add(check->problems, g_strdup("the table of blocks cannot be read"));
    }
    return count;
}

static bool check_database(struct check *check)
{
    bool sound = true;
    struct query *query = sql_query(check->snapshot, "PRAGMA integrity_check", "");
    while (sql_next(query)) {
        const char *line = sql_string(query, 0);
        if (g_strcmp0(line, "ok") != 0) {
            g_ptr_array_add(check->problems,
                            g_strdelimit(g_strconcat("database: ", line, NULL), "\n", ' '));
            sound = false;
        }
    }
    return sound;
}

static void count_children(struct check *check, const struct stored_block *block)
{
    struct node node = {0};
    if (!catalog_read_inline(check->snapshot, block, (uint8_t *)&node)) {
        check->uncertain[block->level - 1] = true;
        return;
    }
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        if (!hash_is_hole(&node.children[index])) {
            sql_run(check->snapshot,
                    "INSERT INTO expected (hash, refs) VALUES (?, 1) "
                    "ON CONFLICT DO UPDATE SET refs = refs + 1",
                    "h", &node.children[index]);
        }
    }
}

static void count_references(struct check *check)
{
    g_autofree char *script =
        g_strdup_printf("CREATE TEMP TABLE expected ("
                        "  hash BLOB PRIMARY KEY,"
                        "  refs INTEGER NOT NULL"
                        ") WITHOUT ROWID;"
                        "INSERT INTO expected "
                        "SELECT hash, count(*) "
                        "FROM (SELECT hash FROM (%s) UNION ALL SELECT hash FROM holds) "
                        "WHERE hash <> zeroblob(32) "
                        "GROUP BY hash;",
                        sql_retained_contents);
    sql_script(check->snapshot, script);
    struct query *query = sql_query(check->snapshot, "SELECT hash FROM blocks WHERE level > 0", "");
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 0);
        struct stored_block block;
        if (catalog_find(check->snapshot, &hash, &block) && block.level > 0) {
            count_children(check, &block);
        }
    }
}

/* A missing node hides its children too. Returns whether all blocks are there. */
static bool check_presence(struct check *check)
{
    bool complete = true;
    struct query *query =
        sql_query(check->snapshot,
                  "SELECT hash FROM expected WHERE hash NOT IN (SELECT hash FROM blocks)", "");
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 0);
        report_block(check, &hash, "is missing");
        complete = false;
    }
    return complete;
}

static void check_counts(struct check *check, bool may_lower)
{
    struct query *query = sql_query(check->snapshot,
                                    "SELECT hash, level, blocks.refs, ifnull(expected.refs, 0) "
                                    "FROM blocks LEFT JOIN expected USING (hash) "
                                    "WHERE blocks.refs <> ifnull(expected.refs, 0)",
                                    "");
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 0);
        unsigned level = (unsigned)MIN(sql_number(query, 1), BLOCK_LEVELS - 1);
        int64_t stored = (int64_t)sql_number(query, 2);
        int64_t expected = (int64_t)sql_number(query, 3);
        if (expected < stored && (!may_lower || check->uncertain[level])) {
            continue;
        }
        g_autofree char *fault = g_strdup_printf(
            "counts %" G_GINT64_FORMAT " references, but has %" G_GINT64_FORMAT, stored, expected);
        report_block(check, &hash, fault);
        if (check->repair) {
            store_begin(check->store, STORE_WRITE);
            references_change(check->store, &hash, level, expected - stored);
            store_end(check->store, NULL);
        }
    }
}

static void check_layers(struct check *check)
{
    struct query *query = sql_query(check->snapshot,
                                    "SELECT id, sum(change) FROM ("
                                    "  SELECT layer AS id, 1 AS change FROM blocks WHERE layer <> 0"
                                    "  UNION ALL SELECT id, -blocks FROM layers"
                                    ") GROUP BY id HAVING sum(change) <> 0",
                                    "");
    while (sql_next(query)) {
        uint64_t id = sql_number(query, 0);
        g_ptr_array_add(check->problems,
                        g_strdup_printf("layer %" G_GINT64_MODIFIER "x miscounts its blocks", id));
        if (check->repair) {
            store_begin(check->store, STORE_WRITE);
            sql_run(check->store,
                    "INSERT INTO layers (id, blocks) VALUES (?1, ?2) "
                    "ON CONFLICT DO UPDATE SET blocks = blocks + ?2",
                    "ii", id, sql_number(query, 1));
            store_end(check->store, NULL);
        }
    }
}

static void check_stock(struct check *check)
{
    struct query *query = sql_query(check->snapshot, sql_stock_errors, "");
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 1);
        report_block(check, &hash, "begins a content whose names are miscounted");
        if (check->repair) {
            store_begin(check->store, STORE_WRITE);
            stock_correct(check->store, query);
            store_end(check->store, NULL);
        }
    }
}

static void check_snapshot(struct check *check)
{
    check->snapshot = snapshot_open(check->store);
    /* Counts from a broken database would free blocks that are in use. */
    if (check_database(check)) {
        count_references(check);
        check_counts(check, check_presence(check));
        check_layers(check);
        check_stock(check);
    }
    if (store_failure(check->snapshot) != 0) {
        g_ptr_array_add(check->problems, g_strdup(store_trouble(check->snapshot)));
    }
    snapshot_close(check->snapshot);
}

/* A block that was freed and added again meanwhile would not take the difference. */
static void set_repairing(struct check *check, bool repairing)
{
    struct store *store = check->store;
    store_begin(store, STORE_WRITE);
    if (repairing) {
        references_drop_rotted(store);
    }
    references_keep_all(store->references, repairing);
    int code = store_end_durably(store);
    if (code != 0) {
        g_ptr_array_add(check->problems, g_strconcat("cannot commit: ", g_strerror(code), NULL));
    }
}

uint64_t store_check(struct store *store, bool repair, GPtrArray *problems)
{
    struct check check = {.store = store, .repair = repair, .problems = problems};
    store_suspend_tidying(store);
    /* This commits first, so that blocks which are about to be freed are not reported. */
    set_repairing(&check, false);
    uint64_t count = check_hashes(&check);
    set_repairing(&check, repair);
    check_snapshot(&check);
    set_repairing(&check, false);
    store_resume_tidying(store);
    return count;
}
