/*
 * Layers never change while tidying is suspended, so a snapshot of the database and the layers
 * that it names make a consistent copy. The database gets its name last: a directory without it
 * is not a backup.
 */
#include "base/file.h"
#include "base/log.h"
#include "replica/store/internal.h"
#include "replica/store/layers.h"

#include <stdio.h>
#include <unistd.h>

#define PAGES_PER_STEP 4096

static int copy_pages(const struct store *store, sqlite3 *source, sqlite3 *target)
{
    int result = sqlite3_exec(target, "PRAGMA journal_mode = OFF", NULL, NULL, NULL);
    if (result != SQLITE_OK) {
        return result;
    }
    sqlite3_backup *backup = sqlite3_backup_init(target, "main", source, "main");
    if (backup == NULL) {
        return sqlite3_errcode(target);
    }
    while (result == SQLITE_OK) {
        result = store_is_stopping(store) ? SQLITE_INTERRUPT
                                          : sqlite3_backup_step(backup, PAGES_PER_STEP);
    }
    sqlite3_backup_finish(backup);
    return result == SQLITE_DONE ? SQLITE_OK : result;
}

static int copy_database(const struct store *store, struct store *snapshot, const char *path)
{
    sqlite3 *target = NULL;
    int result = sql_connect(path, SQLITE_OPEN_READWRITE, &target);
    if (result == SQLITE_OK) {
        result = copy_pages(store, snapshot->database, target);
    }
    int code = result == SQLITE_OK ? 0 : sql_errno(target, result);
    sqlite3_close(target);
    return code;
}

/* Copies the database, and lists the layers that it needs. */
static int take_snapshot(struct store *store, const char *path, GArray *layer_ids)
{
    /* A site that can no longer commit is the one most in need of a backup, so go on regardless. */
    store_begin(store, STORE_WRITE);
    store_end_durably(store);

    struct store *snapshot = snapshot_open(store);
    struct query *query = sql_query(snapshot, "SELECT id FROM layers WHERE blocks <> 0", "");
    while (sql_next(query)) {
        uint64_t id = sql_number(query, 0);
        g_array_append_val(layer_ids, id);
    }
    int code = store_failure(snapshot);
    if (code == 0) {
        code = copy_database(store, snapshot, path);
    }
    snapshot_close(snapshot);
    return code;
}

static int copy_layers(struct store *store, const char *directory, const GArray *ids)
{
    struct layers *target = NULL;
    int code = layers_open(directory, &target);
    if (code != 0) {
        return code;
    }
    for (unsigned index = 0; code == 0 && index < ids->len; index++) {
        uint64_t id = g_array_index(ids, uint64_t, index);
        code = store_is_stopping(store) ? ECANCELED : layer_copy(store->layers, target, id);
        if (code == ENOENT) {
            log_warning("%s: a layer is missing, so the backup lacks it too; run 'banyan fsck'",
                        store->directory);
            code = 0;
        }
    }
    if (code == 0) {
        code = layers_sync(target);
    }
    layers_close(target);
    return code;
}

static int copy_store(struct store *store, const char *directory, const char *path)
{
    g_autofree char *partial = g_strconcat(path, ".partial", NULL);
    g_autoptr(GError) error = NULL;
    if (!file_write_durably(partial, "", 0, 0600, &error)) {
        return error->code;
    }
    g_autoptr(GArray) layer_ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    int code = take_snapshot(store, partial, layer_ids);
    if (code == 0) {
        code = copy_layers(store, directory, layer_ids);
    }
    if (code == 0) {
        code = rename(partial, path) == 0 ? file_sync_parent(path) : errno;
    }
    if (code != 0) {
        unlink(partial);
        unlink(path);
        layers_discard(directory);
    }
    return code;
}

static bool back_up(struct store *store, const char *directory, GError **error)
{
    g_autofree char *path = g_build_filename(directory, DATABASE_NAME, NULL);
    if (access(path, F_OK) == 0 || layers_exist(directory)) {
        return error_set(error, EEXIST, "%s already holds a site; choose an empty directory",
                         directory);
    }
    int code = file_make_directory(directory);
    if (code == 0) {
        code = copy_store(store, directory, path);
    }
    if (code != 0 && !store_check_running(store, error)) {
        return false;
    }
    return code == 0 || error_set(error, code,
                                  "cannot back up to %s: %s; choose an empty, writable directory "
                                  "on a disk with room",
                                  directory, g_strerror(code));
}

/* Suspending also makes backups take turns, so two cannot share a directory. */
bool store_backup(struct store *store, const char *directory, GError **error)
{
    store_suspend_tidying(store);
    bool done = back_up(store, directory, error);
    store_resume_tidying(store);
    return done;
}
