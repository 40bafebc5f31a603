#include "resolvers/builtin/database.h"

static const char schema_query[] = "SELECT sql FROM sqlite_schema"
                                   " WHERE sql IS NOT NULL AND name NOT GLOB 'sqlite_*'"
                                   " UNION ALL SELECT 'version ' || user_version"
                                   "  FROM pragma_user_version"
                                   " UNION ALL SELECT 'application ' || application_id"
                                   "  FROM pragma_application_id"
                                   " UNION ALL SELECT encoding FROM pragma_encoding"
                                   " ORDER BY 1";

static const char tables_query[] = "SELECT name FROM sqlite_schema"
                                   " WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
                                   " ORDER BY name";

static const char virtual_query[] = "SELECT name FROM sqlite_schema"
                                    " WHERE type = 'table' AND rootpage = 0";

static const char damage_query[] = "SELECT integrity_check FROM pragma_integrity_check(1)"
                                   " WHERE integrity_check != 'ok'";

static const char dangling_query[] = "SELECT \"table\" FROM pragma_foreign_key_check LIMIT 1";

/* Declines, naming the first row, unless the query gives none. */
static bool finds_nothing(sqlite3 *database, const char *query, const char *reason, GError **error)
{
    g_auto(GStrv) found = database_strings(database, query, NULL, error);
    return found != NULL && (found[0] == NULL || decline(error, "%s %s", reason, found[0]));
}

static bool can_merge(sqlite3 *database, sqlite3 *first, GError **error)
{
    g_auto(GStrv) schema = database_strings(database, schema_query, NULL, error);
    g_auto(GStrv) wanted = database_strings(first, schema_query, NULL, error);
    if (schema == NULL || wanted == NULL) {
        return false;
    }
    if (!g_strv_equal((const char *const *)schema, (const char *const *)wanted)) {
        return decline(error, "the schemas differ");
    }
    return finds_nothing(database, virtual_query, "it cannot merge the virtual table", error) &&
           finds_nothing(database, damage_query, "a version is damaged:", error);
}

static bool execute(sqlite3 *database, const char *sql, GError **error)
{
    return sqlite3_exec(database, sql, NULL, NULL, NULL) == SQLITE_OK ||
           database_failed(database, error);
}

/* AUTOINCREMENT promises never to use a number again, also that of a row since deleted. */
static bool merge_sequences(sqlite3 *first, sqlite3 *second, GError **error)
{
    static const char query[] =
        "SELECT printf('INSERT INTO sqlite_sequence SELECT %Q, 0"
        "                WHERE %Q NOT IN (SELECT name FROM sqlite_sequence);"
        "               UPDATE sqlite_sequence SET seq = max(seq, %d) WHERE name = %Q',"
        "              name, name, seq, name)"
        " FROM sqlite_sequence";
    if (sqlite3_table_column_metadata(second, "main", "sqlite_sequence", NULL, NULL, NULL, NULL,
                                      NULL, NULL) != SQLITE_OK) {
        return true;
    }
    g_auto(GStrv) updates = database_strings(second, query, NULL, error);
    bool done = updates != NULL;
    for (char **update = updates; done && *update != NULL; update++) {
        done = execute(first, *update, error);
    }
    return done;
}

static bool merge_into_first(sqlite3 *const databases[VERSION_COUNT], GError **error)
{
    sqlite3 *first = databases[FIRST];
    for (int version = 0; version < VERSION_COUNT; version++) {
        if (databases[version] != NULL && !can_merge(databases[version], first, error)) {
            return false;
        }
    }
    g_auto(GStrv) tables = database_strings(first, tables_query, NULL, error);
    bool done = tables != NULL && execute(first, "BEGIN", error);
    for (char **table = tables; done && *table != NULL; table++) {
        done = database_merge_table(databases, *table, error);
    }
    return done && merge_sequences(first, databases[SECOND], error) &&
           execute(first, "COMMIT", error) &&
           finds_nothing(first, dangling_query, "a constraint would break: a foreign key of",
                         error) &&
           finds_nothing(first, damage_query, "a constraint would break:", error);
}

GBytes *merge_sqlite(const struct builtin_input *input, GError **error)
{
    bool has_base = input->base != NULL && g_bytes_get_size(input->base) > 0;
    GBytes *const versions[] = {input->base, input->ours, input->theirs};
    sqlite3 *databases[VERSION_COUNT] = {0};
    bool opened = true;
    for (int version = has_base ? BASE : FIRST; opened && version < VERSION_COUNT; version++) {
        databases[version] = database_open(versions[version], error);
        opened = databases[version] != NULL;
    }
    GBytes *merged = opened && merge_into_first(databases, error)
                         ? database_save(databases[FIRST], input->ours, input->theirs, error)
                         : NULL;
    for (int version = 0; version < VERSION_COUNT; version++) {
        sqlite3_close(databases[version]);
    }
    return merged;
}
