#include "resolvers/builtin/database.h"

#include <stdint.h>
#include <string.h>

/* Offsets in the header; see "Database File Format", section 1.3. */
#define HEADER_BYTES 100
#define JOURNAL_FORMATS 18
#define CHANGE_COUNTER 24
#define SCHEMA_COOKIE 40
#define VALID_FOR_CHANGE 92

bool database_failed(sqlite3 *database, GError **error)
{
    bool constraint = sqlite3_errcode(database) == SQLITE_CONSTRAINT;
    return decline(error, "%s: %s",
                   constraint ? "a constraint would break" : "SQLite cannot use a version",
                   sqlite3_errmsg(database));
}

static bool load(sqlite3 *database, const uint8_t *bytes, size_t length)
{
    uint8_t *copy = sqlite3_malloc64(length);
    if (copy == NULL) {
        return false;
    }
    memcpy(copy, bytes, length);
    /* A database in memory cannot have a write-ahead log. */
    memset(copy + JOURNAL_FORMATS, 1, 2);
    sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL);
    sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_FKEY, 0, NULL);
    sqlite3_db_config(database, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    return sqlite3_deserialize(database, "main", copy, (int64_t)length, (int64_t)length,
                               SQLITE_DESERIALIZE_FREEONCLOSE | SQLITE_DESERIALIZE_RESIZEABLE) ==
               SQLITE_OK &&
           sqlite3_exec(database, "PRAGMA temp_store = MEMORY", NULL, NULL, NULL) == SQLITE_OK;
}

sqlite3 *database_open(GBytes *bytes, GError **error)
{
    static const char magic[] = "SQLite format 3";
    size_t length = 0;
    const uint8_t *data = g_bytes_get_data(bytes, &length);
    if (length < HEADER_BYTES || memcmp(data, magic, sizeof magic) != 0) {
        return decline(error, "a version is not a SQLite database");
    }
    sqlite3 *database = NULL;
    if (sqlite3_open(":memory:", &database) != SQLITE_OK || !load(database, data, length)) {
        database_failed(database, error);
        sqlite3_close(database);
        return NULL;
    }
    return database;
}

static uint32_t counter_at(GBytes *bytes, size_t offset)
{
    uint32_t counter = 0;
    memcpy(&counter, (const uint8_t *)g_bytes_get_data(bytes, NULL) + offset, sizeof counter);
    return GUINT32_FROM_BE(counter);
}

static void advance_counter(uint8_t *header, size_t offset, GBytes *first, GBytes *second)
{
    uint32_t next = MAX(counter_at(first, offset), counter_at(second, offset)) + 1;
    next = GUINT32_TO_BE(next);
    memcpy(header + offset, &next, sizeof next);
}

GBytes *database_save(sqlite3 *database, GBytes *first, GBytes *second, GError **error)
{
    sqlite3_int64 length = 0;
    uint8_t *bytes = sqlite3_serialize(database, "main", &length, 0);
    if (bytes == NULL) {
        database_failed(database, error);
        return NULL;
    }
    memcpy(bytes + JOURNAL_FORMATS,
           (const uint8_t *)g_bytes_get_data(first, NULL) + JOURNAL_FORMATS, 2);
    /* An idle connection keeps its cached pages and schema for as long as these stay the same. */
    advance_counter(bytes, CHANGE_COUNTER, first, second);
    advance_counter(bytes, SCHEMA_COOKIE, first, second);
    memcpy(bytes + VALID_FOR_CHANGE, bytes + CHANGE_COUNTER, sizeof(uint32_t));
    return g_bytes_new_with_free_func(bytes, length, sqlite3_free, bytes);
}

sqlite3_stmt *database_prepare(sqlite3 *database, const char *sql, GError **error)
{
    sqlite3_stmt *statement = NULL;
    if (sqlite3_prepare_v2(database, sql, -1, &statement, NULL) != SQLITE_OK) {
        database_failed(database, error);
    }
    return statement;
}

char **database_strings(sqlite3 *database, const char *sql, const char *parameter, GError **error)
{
    g_autoptr(sqlite3_stmt) statement = database_prepare(database, sql, error);
    if (statement == NULL) {
        return NULL;
    }
    if (parameter != NULL) {
        sqlite3_bind_text(statement, 1, parameter, -1, SQLITE_STATIC);
    }
    g_autoptr(GStrvBuilder) strings = g_strv_builder_new();
    int status = SQLITE_OK;
    while ((status = sqlite3_step(statement)) == SQLITE_ROW) {
        const char *text = (const char *)sqlite3_column_text(statement, 0);
        g_strv_builder_add(strings, text == NULL ? "" : text);
    }
    if (status != SQLITE_DONE) {
        database_failed(database, error);
        return NULL;
    }
    return g_strv_builder_end(strings);
}
