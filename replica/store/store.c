/* Opening and closing the data directory. */
#include "base/file.h"
#include "replica/store/catalog.h"
#include "replica/store/format.h"
#include "replica/store/internal.h"
#include "replica/store/layers.h"
#include "replica/store/references.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

static const char first_pragmas[] = "PRAGMA page_size = 4096;"
                                    "PRAGMA auto_vacuum = INCREMENTAL;";

/* NORMAL leaves the flush of the log to store_flush, which does it without the lock. */
static const char connection_pragmas[] = "PRAGMA journal_mode = WAL;"
                                         "PRAGMA synchronous = NORMAL;"
                                         "PRAGMA secure_delete = OFF;"
                                         "PRAGMA temp_store = MEMORY;"
                                         "PRAGMA cache_size = -32768;";

static struct store *store_new(const char *directory)
{
    struct store *store = g_new0(struct store, 1);
    store->directory = g_strdup(directory);
    store->database_path = g_build_filename(directory, DATABASE_NAME, NULL);
    store->directory_descriptor = -1;
    store->log.descriptor = -1;
    store->references = references_new();
    store->cache_uses = block_table_new(g_free, NULL);
    store->sweep_due = true;
    transactions_init(&store->transactions);
    pthread_mutex_init(&store->tidy_lock, NULL);
    pthread_mutex_init(&store->reclaim_lock, NULL);
    pthread_mutex_init(&store->lock, NULL);
    pthread_cond_init(&store->flushed, NULL);
    pthread_cond_init(&store->changed, NULL);
    return store;
}

static bool refuse_directory(const struct store *store, int code, GError **error)
{
    const char *advice = code == ENOSPC ? "free some space on its disk"
                         : code == EIO  ? "check its disk"
                                        : "make it a writable directory, or choose another";
    return error_set(error, code, "cannot use the data directory %s: %s; %s", store->directory,
                     g_strerror(code), advice);
}

static bool is_empty(const char *directory)
{
    g_autoptr(GDir) listing = g_dir_open(directory, 0, NULL);
    return listing != NULL && g_dir_read_name(listing) == NULL;
}

/* SQLite gives its other files the mode of this one. */
static int create_database(const struct store *store)
{
    if (access(store->database_path, F_OK) == 0) {
        return access(store->database_path, R_OK | W_OK) == 0 ? 0 : errno;
    }
    /* A directory with other things in it may be shared on purpose. */
    if (is_empty(store->directory)) {
        fchmod(store->directory_descriptor, 0700);
    }
    int descriptor = open(store->database_path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (descriptor < 0) {
        return errno;
    }
    close(descriptor);
    return 0;
}

/* A new database would name none of the layers, and so they would all be removed. */
static bool has_lost_database(const struct store *store)
{
    struct stat status;
    bool absent = stat(store->database_path, &status) == 0 ? status.st_size == 0 : errno == ENOENT;
    return absent && layers_exist(store->directory);
}

static bool claim_directory(struct store *store, GError **error)
{
    int code = file_make_directory(store->directory);
    if (code != 0) {
        return refuse_directory(store, code, error);
    }
    store->directory_descriptor = open(store->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->directory_descriptor < 0 || access(store->directory, W_OK | X_OK) != 0) {
        return refuse_directory(store, errno, error);
    }
    if (flock(store->directory_descriptor, LOCK_EX | LOCK_NB) != 0) {
        if (errno != EWOULDBLOCK) {
            return refuse_directory(store, errno, error);
        }
        return error_set(error, EBUSY,
                         "%s is in use by another daemon; stop that one, or choose another "
                         "data directory",
                         store->directory);
    }
    if (has_lost_database(store)) {
        return error_set(error, ENOENT,
                         "%s is missing or empty, though there is file data beside it; restore "
                         "the directory from a backup, or choose another",
                         store->database_path);
    }
    code = create_database(store);
    if (code == 0) {
        code = write_log_renew(store);
    }
    return code == 0 || refuse_directory(store, code, error);
}

static bool refuse_database(const struct store *store, int result, GError **error)
{
    int code = sql_errno(store->database, result);
    if (code == ENOSPC) {
        return refuse_directory(store, code, error);
    }
    return error_set(error, code, "cannot open %s: %s; check the disk, or restore it from a backup",
                     store->database_path, sqlite3_errmsg(store->database));
}

static bool open_database(struct store *store, const struct format *format, GError **error)
{
    int result = sql_connect(store->database_path, SQLITE_OPEN_READWRITE, &store->database);
    if (result == SQLITE_OK) {
        result =
            sqlite3_exec(store->database, "SELECT 1 FROM sqlite_schema LIMIT 1", NULL, NULL, NULL);
    }
    if (result != SQLITE_OK) {
        return refuse_database(store, result, error);
    }
    if (!format_check(store, format, error)) {
        return false;
    }
    bool is_new = sql_value(store, "PRAGMA page_count", "") == 0;
    sql_rollback(store);
    if (is_new) {
        result = sqlite3_exec(store->database, first_pragmas, NULL, NULL, NULL);
    }
    if (result == SQLITE_OK) {
        result = sqlite3_exec(store->database, connection_pragmas, NULL, NULL, NULL);
    }
    /* The first read in this mode creates the log. */
    if (result == SQLITE_OK) {
        result = sqlite3_exec(store->database, "PRAGMA user_version", NULL, NULL, NULL);
    }
    return result == SQLITE_OK || refuse_database(store, result, error);
}

/* Device numbers are left out, because they can change at a reboot. */
static uint64_t take_fingerprint(const char *path)
{
    struct statx status = {0};
    statx(AT_FDCWD, path, 0, STATX_INO | STATX_BTIME, &status);
    uint64_t file[3] = {status.stx_ino};
    if ((status.stx_mask & STATX_BTIME) != 0) {
        file[1] = (uint64_t)status.stx_btime.tv_sec;
        file[2] = status.stx_btime.tv_nsec;
    }
    g_autofree char *machine = NULL;
    size_t length = 0;
    g_file_get_contents("/etc/machine-id", &machine, &length, NULL);
    return XXH3_64bits_withSeed(file, sizeof file, XXH3_64bits(machine, length));
}

uint64_t store_fingerprint(const struct store *store)
{
    return store->fingerprint;
}

static bool open_files(struct store *store, GError **error)
{
    int code = layers_open(store->directory, &store->layers);
    if (code == 0) {
        code = write_log_open(store, space_for_log(store));
    }
    store->fingerprint = take_fingerprint(store->database_path);
    return code == 0 || refuse_directory(store, code, error);
}

static bool load(struct store *store, const struct format *format, GError **error)
{
    store_begin(store, STORE_WRITE);
    format_migrate(store, format);
    catalog_load(store);
    int code = store_end_durably(store);
    return code == 0 ||
           error_set(error, code, "cannot open %s: %s", store->directory, store->trouble);
}

struct store *store_open_as(const char *directory, const struct format *format, GError **error)
{
    struct store *store = store_new(directory);
    if (!claim_directory(store, error) || !open_database(store, format, error) ||
        !open_files(store, error) || !load(store, format, error)) {
        store_close(store, false);
        return NULL;
    }
    store->is_open = true;
    interruption_watch(store, store);
    return store;
}

struct store *store_open(const char *directory, const struct environment *environment G_GNUC_UNUSED,
                         GError **error)
{
    return store_open_as(directory, &format_current, error);
}

void store_set_hooks(struct store *store, const struct store_hooks *hooks)
{
    store->hooks = hooks != NULL ? *hooks : (struct store_hooks){0};
}

void store_close(struct store *store, bool flush)
{
    if (flush) {
        store_begin(store, STORE_WRITE);
        if (store_end_durably(store) == 0) {
            /* A closed directory then has everything in the database file, and no log. */
            sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
        }
    }
    write_log_close(&store->log);
    sql_disconnect(store);
    g_clear_pointer(&store->sweep, g_dir_close);
    g_clear_pointer(&store->layers, layers_close);
    references_free(store->references);
    g_hash_table_unref(store->cache_uses);
    if (store->directory_descriptor >= 0) {
        close(store->directory_descriptor);
    }
    pthread_cond_destroy(&store->changed);
    pthread_cond_destroy(&store->flushed);
    pthread_mutex_destroy(&store->lock);
    pthread_mutex_destroy(&store->reclaim_lock);
    pthread_mutex_destroy(&store->tidy_lock);
    g_array_unref(store->transactions.rolled_back);
    g_free(store->trouble);
    g_free(store->database_path);
    g_free(store->directory);
    g_free(store);
}
