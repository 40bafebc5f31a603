#include "replica/store/format.h"

#include "replica/store/attempts.h"
#include "replica/store/internal.h"

#define APPLICATION_ID 0x426e796e /* "Bnyn" */

static const char *const in_version_1[] = {
    schema_settings, schema_blocks,    schema_replicas, schema_records, schema_entries,
    schema_history,  schema_conflicts, schema_peers,    NULL,
};

static const char *const added_in_2[] = {
    schema_activity,      schema_outbox, schema_attempts, schema_graft_points,
    schema_block_volumes, schema_cache,  schema_stock,    NULL,
};

static void run_scripts(struct store *store, const char *const *scripts)
{
    for (; *scripts != NULL; scripts++) {
        sql_script(store, *scripts);
    }
}

static void upgrade_to_2(struct store *store)
{
    run_scripts(store, added_in_2);
}

static void create_tables(struct store *store)
{
    run_scripts(store, in_version_1);
    upgrade_to_2(store);
}

static format_step *const upgrades[] = {[1] = upgrade_to_2};

/* A change to any table raises the version and adds an upgrade. A released one never changes. */
const struct format format_current = {.version = 2, .create = create_tables, .upgrades = upgrades};

static uint64_t stored_version(struct store *store)
{
    return sql_value(store, "PRAGMA user_version", "");
}

bool format_check(struct store *store, const struct format *format, GError **error)
{
    bool empty = sql_value(store, "SELECT count(*) FROM sqlite_schema", "") == 0;
    bool ours = sql_value(store, "PRAGMA application_id", "") == APPLICATION_ID;
    uint64_t version = stored_version(store);
    if (store_failure(store) != 0) {
        return error_set(error, store_failure(store),
                         "cannot read %s: %s; check the disk, or restore it from a backup",
                         store->database_path, sqlite3_errmsg(store->database));
    }
    if (!ours && (!empty || version != 0)) {
        return error_set(error, EINVAL, "%s is not a Banyan database; choose another directory",
                         store->database_path);
    }
    if (version > format->version) {
        return error_set(error, ENOTSUP,
                         "%s has format %" G_GUINT64_FORMAT
                         ", which is newer than this program's %u; upgrade Banyan",
                         store->directory, version, format->version);
    }
    return true;
}

void format_migrate(struct store *store, const struct format *format)
{
    uint64_t version = stored_version(store);
    if (version == format->version) {
        return;
    }
    if (version == 0) {
        format->create(store);
    }
    for (; version > 0 && version < format->version; version++) {
        format->upgrades[version](store);
    }
    g_autofree char *stamp = g_strdup_printf("PRAGMA application_id = %d; PRAGMA user_version = %u",
                                             APPLICATION_ID, format->version);
    sql_script(store, stamp);
}
