/* Named values that stay at this site. */
#include "replica/store/sql.h"

const char schema_settings[] = "CREATE TABLE settings ("
                               "  key BLOB PRIMARY KEY,"
                               "  value NOT NULL"
                               ") WITHOUT ROWID;";

static const char select_value[] = "SELECT value FROM settings WHERE key = ?";
static const char replace_value[] = "REPLACE INTO settings (key, value) VALUES (?, ?)";

GBytes *store_get(struct store *store, const char *key)
{
    struct query *query = sql_query(store, select_value, "s", key);
    if (!sql_next(query)) {
        return NULL;
    }
    size_t length = 0;
    const void *bytes = sql_blob(query, 0, &length);
    GBytes *value = g_bytes_new(bytes, length);
    sql_finish(query);
    return value;
}

void store_set(struct store *store, const char *key, const void *value, size_t length)
{
    sql_run(store, replace_value, "sb", key, value, length);
}

uint64_t store_get_number(struct store *store, const char *key)
{
    return sql_value(store, select_value, "s", key);
}

void store_set_number(struct store *store, const char *key, uint64_t value)
{
    sql_run(store, replace_value, "si", key, value);
}
