/*
 * Rows are compared by type and bytes. SQLite's session extension would not do: it passes over
 * tables without a key and rows with a NULL in it, and joins changes to one row.
 */
#include "resolvers/builtin/database.h"

#include "base/pack.h"

struct row {
    GBytes *key;
    GBytes *content;
    GPtrArray *values; /* of sqlite3_value: the key and, on the second side, the columns */
};

struct rows {
    GPtrArray *list;
    GHashTable *by_key;
};

struct table {
    const char *name;
    bool has_key;
    int key_count;
    char *select; /* the key, then the columns */
    char *remove;
    char *insert;
    struct rows rows[VERSION_COUNT];
};

static void row_free(void *pointer)
{
    struct row *row = pointer;
    g_bytes_unref(row->key);
    g_bytes_unref(row->content);
    g_ptr_array_unref(row->values);
    g_free(row);
}

static GBytes *pack_columns(sqlite3_stmt *statement, int from, int to)
{
    GByteArray *out = g_byte_array_new();
    for (int column = from; column < to; column++) {
        int type = sqlite3_column_type(statement, column);
        pack_number(out, type);
        if (type == SQLITE_INTEGER) {
            pack_number(out, sqlite3_column_int64(statement, column));
        } else if (type == SQLITE_FLOAT) {
            double number = sqlite3_column_double(statement, column);
            pack_bytes(out, &number, sizeof number);
        } else {
            size_t length = sqlite3_column_bytes(statement, column);
            pack_bytes(out, sqlite3_column_blob(statement, column), length);
        }
    }
    return g_byte_array_free_to_bytes(out);
}

static struct row *row_new(sqlite3_stmt *statement, int key_count, bool whole)
{
    struct row *row = g_new(struct row, 1);
    int count = sqlite3_column_count(statement);
    row->values = g_ptr_array_new_with_free_func((GDestroyNotify)sqlite3_value_free);
    for (int column = 0; column < (whole ? count : key_count); column++) {
        g_ptr_array_add(row->values, sqlite3_value_dup(sqlite3_column_value(statement, column)));
    }
    row->key = pack_columns(statement, 0, key_count);
    row->content = pack_columns(statement, key_count, count);
    return row;
}

static bool read_rows(sqlite3 *database, struct table *table, enum version version, GError **error)
{
    g_autoptr(sqlite3_stmt) statement = database_prepare(database, table->select, error);
    int status = SQLITE_ERROR;
    while (statement != NULL && (status = sqlite3_step(statement)) == SQLITE_ROW) {
        struct row *row = row_new(statement, table->key_count, version == SECOND);
        g_ptr_array_add(table->rows[version].list, row);
        if (!g_hash_table_insert(table->rows[version].by_key, row->key, row)) {
            return decline(error, "several rows of %s have NULL for a key", table->name);
        }
    }
    return status == SQLITE_DONE || database_failed(database, error);
}

static const struct row *counterpart(const struct table *table, enum version version,
                                     const struct row *row)
{
    return g_hash_table_lookup(table->rows[version].by_key, row->key);
}

static bool same(const struct row *one, const struct row *other)
{
    return one == NULL || other == NULL ? one == other
                                        : g_bytes_equal(one->content, other->content);
}

static bool is_changed(const struct table *table, enum version side)
{
    const GPtrArray *rows = table->rows[side].list;
    for (guint i = 0; i < rows->len; i++) {
        if (!same(rows->pdata[i], counterpart(table, BASE, rows->pdata[i]))) {
            return true;
        }
    }
    return rows->len != table->rows[BASE].list->len;
}

static bool run_with(sqlite3_stmt *statement, const struct row *row, int from, GError **error)
{
    int status = SQLITE_OK;
    for (int i = 0; status == SQLITE_OK && i < sqlite3_bind_parameter_count(statement); i++) {
        status = sqlite3_bind_value(statement, i + 1, row->values->pdata[from + i]);
    }
    bool done = (status == SQLITE_OK && sqlite3_step(statement) == SQLITE_DONE) ||
                database_failed(sqlite3_db_handle(statement), error);
    sqlite3_reset(statement);
    /* A column's collation can be looser than that of its key. */
    return done && (sqlite3_changes(sqlite3_db_handle(statement)) == 1 ||
                    decline(error, "a primary key does not single out one row"));
}

/* Runs `sql` for each row of `side` in which the second side alone made a change. */
static bool apply(sqlite3 *database, const struct table *table, enum version side, const char *sql,
                  GError **error)
{
    g_autoptr(sqlite3_stmt) statement = database_prepare(database, sql, error);
    bool done = statement != NULL;
    for (guint i = 0; done && i < table->rows[side].list->len; i++) {
        const struct row *row = table->rows[side].list->pdata[i];
        const struct row *base = counterpart(table, BASE, row);
        const struct row *first = counterpart(table, FIRST, row);
        const struct row *second = counterpart(table, SECOND, row);
        if (same(base, second) || same(first, second)) {
            continue;
        }
        done = same(base, first)
                   ? run_with(statement, row, side == SECOND ? table->key_count : 0, error)
                   : decline(error, "both sides changed the same row of %s", table->name) != NULL;
    }
    return done;
}

static char *repeat(const char *text, guint count)
{
    GString *out = g_string_new(text);
    for (guint i = 1; i < count; i++) {
        g_string_append_printf(out, ", %s", text);
    }
    return g_string_free(out, FALSE);
}

/* A table without a key is copied by rowid. OR ABORT overrides a schema's ON CONFLICT REPLACE. */
static bool write_statements(sqlite3 *database, struct table *table, GError **error)
{
    g_auto(GStrv) keys = database_strings(
        database, "SELECT printf('\"%w\"', name) FROM pragma_table_info(?1) WHERE pk > 0",
        table->name, error);
    g_auto(GStrv) columns = database_strings(
        database, "SELECT printf('\"%w\"', name) FROM pragma_table_info(?1)", table->name, error);
    if (keys == NULL || columns == NULL) {
        return false;
    }
    table->has_key = keys[0] != NULL;
    table->key_count = table->has_key ? (int)g_strv_length(keys) : 1;
    g_autofree char *key = table->has_key ? g_strjoinv(", ", keys) : g_strdup("_rowid_");
    g_autofree char *named = g_strjoinv(", ", columns);
    g_autofree char *all = g_strconcat(table->has_key ? "" : "_rowid_, ", named, NULL);
    g_autofree char *key_slots = repeat("?", table->key_count);
    g_autofree char *slots = repeat("?", g_strv_length(columns) + !table->has_key);
    table->select = sqlite3_mprintf("SELECT %s, %s FROM \"%w\"", key, all, table->name);
    table->remove =
        sqlite3_mprintf("DELETE FROM \"%w\" WHERE (%s) IS (%s)", table->name, key, key_slots);
    table->insert =
        sqlite3_mprintf("INSERT OR ABORT INTO \"%w\" (%s) VALUES (%s)", table->name, all, slots);
    return true;
}

static bool merge_rows(sqlite3 *const databases[VERSION_COUNT], struct table *table, GError **error)
{
    for (int version = 0; version < VERSION_COUNT; version++) {
        if (databases[version] != NULL && !read_rows(databases[version], table, version, error)) {
            return false;
        }
    }
    if (!table->has_key && is_changed(table, FIRST) && is_changed(table, SECOND)) {
        return decline(error, "both sides changed %s, which has no primary key", table->name);
    }
    /* All removals come first, so that rows can trade the values of a unique column. */
    return apply(databases[FIRST], table, FIRST, table->remove, error) &&
           apply(databases[FIRST], table, SECOND, table->insert, error);
}

bool database_merge_table(sqlite3 *const databases[VERSION_COUNT], const char *name, GError **error)
{
    struct table table = {.name = name};
    for (int version = 0; version < VERSION_COUNT; version++) {
        table.rows[version].list = g_ptr_array_new_with_free_func(row_free);
        table.rows[version].by_key = g_hash_table_new(g_bytes_hash, g_bytes_equal);
    }
    bool done =
        write_statements(databases[FIRST], &table, error) && merge_rows(databases, &table, error);
    for (int version = 0; version < VERSION_COUNT; version++) {
        g_hash_table_unref(table.rows[version].by_key);
        g_ptr_array_unref(table.rows[version].list);
    }
    sqlite3_free(table.select);
    sqlite3_free(table.remove);
    sqlite3_free(table.insert);
    return done;
}
