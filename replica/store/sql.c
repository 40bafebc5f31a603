#include "replica/store/internal.h"
#include "replica/store/log_file.h"

/* Another of our connections holds SQLite's write lock only for a moment, to read a header. */
#define BUSY_PAUSE_MICROSECONDS 200
#define BUSY_ATTEMPTS 25000
#define BUSY_TIMEOUT_MILLISECONDS 5000

struct query {
    struct store *store;
    sqlite3_stmt *statement; /* NULL if it could not be prepared */
    bool active;
};

static void configure_sqlite(void)
{
    /* The statistics put one mutex around every allocation of every connection. */
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
    log_file_install();
}

int sql_connect(const char *path, int flags, sqlite3 **database)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, configure_sqlite);
    int result = sqlite3_open_v2(path, database, flags | SQLITE_OPEN_NOMUTEX, LOG_FILE_VFS);
    if (result == SQLITE_OK) {
        sqlite3_extended_result_codes(*database, 1);
        sqlite3_busy_timeout(*database, BUSY_TIMEOUT_MILLISECONDS);
        sqlite3_db_config(*database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    }
    return result;
}

static int primary_result(int result)
{
    return result & 0xff;
}

int sql_errno(sqlite3 *database, int result)
{
    int primary = primary_result(result);
    int cause = sqlite3_system_errno(database);
    bool from_system = primary == SQLITE_IOERR || primary == SQLITE_CANTOPEN;
    bool full = primary == SQLITE_FULL || (from_system && (cause == ENOSPC || cause == EDQUOT));
    return full ? ENOSPC : EIO;
}

static void fail(struct store *store, int result)
{
    if (result == SQLITE_INTERRUPT && store->failure == 0) {
        store->failure = EWOULDBLOCK;
        g_free(store->trouble);
        store->trouble = g_strdup(STOPPING_MESSAGE);
    }
    store_fail(store, sql_errno(store->database, result), sqlite3_errmsg(store->database));
}

/* SQLite does not call the busy handler for a transaction that has already read. */
static bool step(struct store *store, sqlite3_stmt *statement)
{
    int result = sqlite3_step(statement);
    for (int attempt = 0; result == SQLITE_BUSY && attempt < BUSY_ATTEMPTS; attempt++) {
        g_usleep(BUSY_PAUSE_MICROSECONDS);
        result = sqlite3_step(statement);
    }
    if (result != SQLITE_ROW && result != SQLITE_DONE) {
        fail(store, result);
    }
    return result == SQLITE_ROW;
}

static void free_query(void *data)
{
    struct query *query = data;
    sqlite3_finalize(query->statement);
    g_free(query);
}

static struct query *prepare(struct store *store, const char *text)
{
    if (store->queries == NULL) {
        store->queries = g_hash_table_new_full(NULL, NULL, NULL, free_query);
    }
    struct query *query = g_hash_table_lookup(store->queries, text);
    if (query == NULL) {
        query = g_new0(struct query, 1);
        query->store = store;
        g_hash_table_insert(store->queries, (void *)text, query);
    }
    if (query->statement == NULL && store->failure == 0) {
        int result = sqlite3_prepare_v3(store->database, text, -1, SQLITE_PREPARE_PERSISTENT,
                                        &query->statement, NULL);
        if (result != SQLITE_OK) {
            fail(store, result);
        }
    }
    return query;
}

static void control_transaction(struct store *store, const char *text)
{
    struct query *query = prepare(store, text);
    if (store->failure == 0) {
        step(store, query->statement);
        sqlite3_reset(query->statement);
    }
}

/* Reads join the long transaction too, which saves two file locks a statement. */
static bool admit(struct store *store, sqlite3_stmt *statement)
{
    if (store->failure == 0 && sqlite3_get_autocommit(store->database)) {
        control_transaction(store, "BEGIN");
    }
    if (store->failure == 0 && !sqlite3_stmt_readonly(statement)) {
        store_mark_dirty(store);
    }
    return store->failure == 0;
}

static int bind_bytes(sqlite3_stmt *statement, int index, const void *bytes, size_t length)
{
    return sqlite3_bind_blob64(statement, index, length > 0 ? bytes : "", length, SQLITE_STATIC);
}

static int bind_string(sqlite3_stmt *statement, int index, const char *string)
{
    return string == NULL ? sqlite3_bind_null(statement, index)
                          : bind_bytes(statement, index, string, strlen(string));
}

static int bind_all(sqlite3_stmt *statement, const char *types, va_list arguments)
{
    int result = SQLITE_OK;
    for (int index = 1; *types != '\0' && result == SQLITE_OK; index++, types++) {
        if (*types == 'i') {
            result = sqlite3_bind_int64(statement, index, va_arg(arguments, int64_t));
        } else if (*types == 'u') {
            unsigned number = va_arg(arguments, unsigned);
            result = sqlite3_bind_int64(statement, index, number);
        } else if (*types == 's') {
            result = bind_string(statement, index, va_arg(arguments, const char *));
        } else {
            const void *bytes = va_arg(arguments, const void *);
            size_t length = *types == 'h' ? HASH_SIZE : va_arg(arguments, size_t);
            result = bind_bytes(statement, index, bytes, length);
        }
    }
    return result;
}

static struct query *start(struct store *store, const char *text, const char *types,
                           va_list arguments)
{
    struct query *query = prepare(store, text);
    if (query->active) {
        g_autofree char *reason = g_strconcat("a statement is in use twice: ", text, NULL);
        store_fail(store, EIO, reason);
    }
    if (!admit(store, query->statement)) {
        return query;
    }
    int result = bind_all(query->statement, types, arguments);
    if (result != SQLITE_OK) {
        fail(store, result);
    }
    query->active = true;
    store->active_queries++;
    return query;
}

struct query *sql_query(struct store *store, const char *text, const char *types, ...)
{
    va_list arguments;
    va_start(arguments, types);
    struct query *query = start(store, text, types, arguments);
    va_end(arguments);
    return query;
}

bool sql_next(struct query *query)
{
    if (query->active && query->store->failure == 0 && step(query->store, query->statement)) {
        return true;
    }
    sql_finish(query);
    return false;
}

void sql_finish(struct query *query)
{
    if (query->active) {
        sqlite3_reset(query->statement);
        query->active = false;
        query->store->active_queries--;
    }
}

void sql_finish_all(struct store *store)
{
    if (store->active_queries == 0) {
        return;
    }
    GHashTableIter iterator;
    void *query = NULL;
    g_hash_table_iter_init(&iterator, store->queries);
    while (g_hash_table_iter_next(&iterator, NULL, &query)) {
        sql_finish(query);
    }
}

uint64_t sql_number(struct query *query, int column)
{
    return (uint64_t)sqlite3_column_int64(query->statement, column);
}

const char *sql_string(struct query *query, int column)
{
    return (const char *)sqlite3_column_text(query->statement, column);
}

const void *sql_blob(struct query *query, int column, size_t *length)
{
    const void *bytes = sqlite3_column_blob(query->statement, column);
    *length = (size_t)sqlite3_column_bytes(query->statement, column);
    if (bytes == NULL && sqlite3_column_type(query->statement, column) != SQLITE_NULL) {
        *length = 0;
        return "";
    }
    return bytes;
}

struct hash sql_hash(struct query *query, int column)
{
    struct hash hash = {{0}};
    size_t length = 0;
    const void *bytes = sql_blob(query, column, &length);
    if (bytes != NULL && length == sizeof hash) {
        memcpy(&hash, bytes, sizeof hash);
    }
    return hash;
}

uint64_t sql_run(struct store *store, const char *text, const char *types, ...)
{
    va_list arguments;
    va_start(arguments, types);
    struct query *query = start(store, text, types, arguments);
    va_end(arguments);
    sql_next(query);
    sql_finish(query);
    return store->failure == 0 ? (uint64_t)sqlite3_changes64(store->database) : 0;
}

uint64_t sql_value(struct store *store, const char *text, const char *types, ...)
{
    va_list arguments;
    va_start(arguments, types);
    struct query *query = start(store, text, types, arguments);
    va_end(arguments);
    uint64_t value = sql_next(query) ? sql_number(query, 0) : 0;
    sql_finish(query);
    return value;
}

void sql_script(struct store *store, const char *text)
{
    while (store->failure == 0 && *text != '\0') {
        sqlite3_stmt *statement = NULL;
        int result = sqlite3_prepare_v2(store->database, text, -1, &statement, &text);
        if (result != SQLITE_OK) {
            fail(store, result);
        }
        bool more = statement != NULL && admit(store, statement);
        while (more) {
            more = step(store, statement);
        }
        sqlite3_finalize(statement);
    }
}

void sql_commit(struct store *store)
{
    sql_finish_all(store);
    if (!sqlite3_get_autocommit(store->database)) {
        control_transaction(store, "COMMIT");
    }
}

void sql_rollback(struct store *store)
{
    sql_finish_all(store);
    if (!sqlite3_get_autocommit(store->database)) {
        sqlite3_exec(store->database, "ROLLBACK", NULL, NULL, NULL);
    }
}

void sql_disconnect(struct store *store)
{
    g_clear_pointer(&store->queries, g_hash_table_unref);
    sqlite3_close(store->database);
    store->database = NULL;
}

struct store *snapshot_open(const struct store *store)
{
    struct store *snapshot = g_new0(struct store, 1);
    snapshot->layers = store->layers;
    int result = sql_connect(store->database_path, SQLITE_OPEN_READONLY, &snapshot->database);
    if (result != SQLITE_OK) {
        fail(snapshot, result);
    } else {
        interruption_watch(snapshot, store);
        store_allow_interruption(snapshot);
    }
    /* The first read fixes what the transaction sees. */
    sql_value(snapshot, "SELECT 1 FROM sqlite_schema", "");
    return snapshot;
}

void snapshot_close(struct store *snapshot)
{
    sql_disconnect(snapshot);
    g_free(snapshot->trouble);
    g_free(snapshot);
}
