#include "replica/store/entries.h"

#include "replica/store/rows.h"
#include "replica/store/stock.h"

#define ENTRIES_AT_ONCE 1000

const char schema_entries[] =
    "CREATE TABLE entry ("
    "    replica INTEGER,"
    "    directory INTEGER,"
    "    name BLOB,"
    "    slot BLOB,"
    "    object INTEGER NOT NULL,"
    "    handle INTEGER," /* NULL where it is the object's id */
    "    space INTEGER NOT NULL,"
    "    type INTEGER NOT NULL,"
    "    cookie INTEGER NOT NULL,"
    "    since INTEGER NOT NULL,"
    "    since_sequence INTEGER NOT NULL,"
    "    mode INTEGER NOT NULL,"
    "    uid INTEGER NOT NULL,"
    "    gid INTEGER NOT NULL,"
    "    size INTEGER NOT NULL,"
    "    hash BLOB NOT NULL,"
    "    version BLOB NOT NULL,"
    "    PRIMARY KEY (replica, directory, name)"
    ") WITHOUT ROWID;"
    "CREATE INDEX entry_by_cookie ON entry (replica, directory, cookie);"
    "CREATE INDEX entry_by_slot ON entry (replica, directory, slot) WHERE slot IS NOT NULL;";

G_STATIC_ASSERT(RECORD_GRAFT_POINT == 8);

const char schema_graft_points[] =
    "CREATE INDEX entry_of_graft_point ON entry (replica, directory, name) WHERE type = 8;";

#define SELECT_ENTRIES                                                                             \
    "SELECT directory, name, slot, object, coalesce(handle, object), space, type, cookie, since,"  \
    "       since_sequence, mode, uid, gid, size, hash, version"                                   \
    "  FROM entry"

void entry_free(struct entry *entry)
{
    if (entry != NULL) {
        g_free(entry->name);
        g_free(entry->slot);
        fact_unref(entry->version);
        g_free(entry);
    }
}

static struct entry *read_entry(struct query *query)
{
    struct entry *entry = g_new(struct entry, 1);
    *entry = (struct entry){
        .directory = sql_number(query, 0),
        .name = g_strdup(sql_string(query, 1)),
        .slot = g_strdup(sql_string(query, 2)),
        .object = sql_number(query, 3),
        .handle = sql_number(query, 4),
        .space = (uint32_t)sql_number(query, 5),
        .type = (uint32_t)sql_number(query, 6),
        .cookie = sql_number(query, 7),
        .since = (int64_t)sql_number(query, 8),
        .since_sequence = sql_number(query, 9),
        .ownership = rows_ownership(query, 10),
        .version = rows_version(query, 13),
    };
    return entry;
}

static GPtrArray *read_entries(struct query *query)
{
    GPtrArray *entries = g_ptr_array_new_with_free_func((GDestroyNotify)entry_free);
    while (sql_next(query)) {
        g_ptr_array_add(entries, read_entry(query));
    }
    return entries;
}

struct entry *entries_get(const struct shelf *shelf, uint64_t directory, const char *name)
{
    struct query *query =
        sql_query(shelf->store, SELECT_ENTRIES " WHERE replica = ? AND directory = ? AND name = ?",
                  "iis", shelf->number, directory, name);
    struct entry *entry = sql_next(query) ? read_entry(query) : NULL;
    sql_finish(query);
    return entry;
}

GPtrArray *entries_in_slot(const struct shelf *shelf, uint64_t directory, const char *slot)
{
    return read_entries(sql_query(
        shelf->store,
        SELECT_ENTRIES " WHERE replica = ?1 AND directory = ?2 AND name = ?3 AND slot IS NULL"
                       " UNION ALL " SELECT_ENTRIES " INDEXED BY entry_by_slot"
                       " WHERE replica = ?1 AND directory = ?2 AND slot = ?3",
        "iis", shelf->number, directory, slot));
}

GPtrArray *entries_after(const struct shelf *shelf, uint64_t directory, uint64_t cookie,
                         unsigned limit)
{
    return read_entries(sql_query(shelf->store,
                                  SELECT_ENTRIES " INDEXED BY entry_by_cookie"
                                                 " WHERE replica = ? AND directory = ?"
                                                 "   AND cookie > ?"
                                                 " ORDER BY cookie LIMIT ?",
                                  "iiii", shelf->number, directory, MIN(cookie, ID_LIMIT),
                                  (uint64_t)limit));
}

GPtrArray *entries_named(const struct shelf *shelf, const char *name)
{
    return read_entries(sql_query(shelf->store, SELECT_ENTRIES " WHERE replica = ? AND name = ?",
                                  "is", shelf->number, name));
}

GPtrArray *entries_plain_names(const struct shelf *shelf, uint64_t directory)
{
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    struct query *query = sql_query(
        shelf->store, "SELECT name FROM entry WHERE replica = ? AND directory = ? AND slot IS NULL",
        "ii", shelf->number, directory);
    while (sql_next(query)) {
        g_ptr_array_add(names, g_strdup(sql_string(query, 0)));
    }
    return names;
}

GPtrArray *entries_of_shadows(const struct shelf *shelf)
{
    return read_entries(sql_query(
        shelf->store, SELECT_ENTRIES " WHERE replica = ? AND directory >= ? AND space = ?", "iiu",
        shelf->number, SHADOW_BIT, SPACE_SHADOW));
}

GPtrArray *entries_of_graft_points(const struct shelf *shelf)
{
    return read_entries(sql_query(shelf->store,
                                  SELECT_ENTRIES " INDEXED BY entry_of_graft_point"
                                                 " WHERE replica = ? AND type = 8"
                                                 " ORDER BY directory, name",
                                  "i", shelf->number));
}

GPtrArray *entries_scan(const struct shelf *shelf, const struct entry *after, unsigned limit)
{
    return read_entries(sql_query(shelf->store,
                                  SELECT_ENTRIES " WHERE replica = ? AND (directory, name) > (?, ?)"
                                                 " ORDER BY directory, name LIMIT ?",
                                  "iisu", shelf->number, after == NULL ? 0 : after->directory,
                                  after == NULL ? "" : after->name, limit));
}

void entry_walk_clear(struct entry_walk *walk)
{
    g_clear_pointer(&walk->batch, g_ptr_array_unref);
}

const struct entry *entry_walk_next(struct entry_walk *walk)
{
    if (walk->batch == NULL || walk->next == ENTRIES_AT_ONCE) {
        g_autoptr(GPtrArray) done = walk->batch;
        const struct entry *last = done == NULL ? NULL : done->pdata[ENTRIES_AT_ONCE - 1];
        walk->batch = entries_scan(walk->shelf, last, ENTRIES_AT_ONCE);
        walk->next = 0;
    }
    return walk->next < walk->batch->len ? walk->batch->pdata[walk->next++] : NULL;
}

bool entries_exist(const struct shelf *shelf, uint64_t directory)
{
    return sql_value(shelf->store,
                     "SELECT 1 FROM entry WHERE replica = ? AND directory = ? LIMIT 1", "ii",
                     shelf->number, directory) != 0;
}

uint64_t entries_count_directories(const struct shelf *shelf, uint64_t directory)
{
    return sql_value(shelf->store,
                     "SELECT count(*) FROM entry WHERE replica = ? AND directory = ?"
                     "   AND type IN (?, ?)",
                     "iiuu", shelf->number, directory, RECORD_DIRECTORY, RECORD_GRAFT_POINT);
}

void entries_add(const struct shelf *shelf, const struct entry *entry)
{
    uint64_t cookie = entry->cookie;
    if (cookie == 0) {
        uint64_t last = sql_value(
            shelf->store, "SELECT max(cookie) FROM entry WHERE replica = ? AND directory = ?", "ii",
            shelf->number, entry->directory);
        cookie = MAX(last + 1, FIRST_COOKIE);
    }
    const struct content *content = &entry->version->content;
    g_autoptr(GBytes) version = rows_encode_version(entry->version);
    sql_run(shelf->store,
            "INSERT INTO entry "
            "VALUES (?1, ?2, ?3, ?4, ?5, nullif(?6, ?5), ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14,"
            "        ?15, ?16, ?17, NOT ?18, ?18)",
            "iissiiuuiiiuuuibbu", shelf->number, entry->directory, entry->name, entry->slot,
            entry->object, entry->handle, entry->space, entry->type, cookie, entry->since,
            entry->since_sequence, entry->ownership.mode, entry->ownership.uid,
            entry->ownership.gid, content->size, &content->root, sizeof content->root,
            g_bytes_get_data(version, NULL), g_bytes_get_size(version), shelf->is_selective);
    stock_add_entry(shelf, content, entry->version->dot, !shelf->is_selective);
}

static bool read_pinned(const struct shelf *shelf, const struct entry *entry, bool *pinned)
{
    struct query *query = sql_query(
        shelf->store, "SELECT pinned FROM entry WHERE replica = ? AND directory = ? AND name = ?",
        "iis", shelf->number, entry->directory, entry->name);
    bool found = sql_next(query);
    *pinned = found && sql_number(query, 0) != 0;
    sql_finish(query);
    return found;
}

void entries_delete(const struct shelf *shelf, const struct entry *entry)
{
    bool pinned = false;
    if (read_pinned(shelf, entry, &pinned)) {
        sql_run(shelf->store, "DELETE FROM entry WHERE replica = ? AND directory = ? AND name = ?",
                "iis", shelf->number, entry->directory, entry->name);
        stock_delete_entry(shelf, &entry->version->content, pinned, entry->since_sequence);
    }
}

void entries_update(const struct shelf *shelf, const struct entry *old, const struct entry *entry)
{
    const struct content *content = &entry->version->content;
    bool pinned = false;
    if (!read_pinned(shelf, old, &pinned)) {
        return;
    }
    g_autoptr(GBytes) version = rows_encode_version(entry->version);
    sql_run(shelf->store,
            "UPDATE entry"
            "   SET object = ?4, handle = nullif(?5, ?4), since = ?6, since_sequence = ?7,"
            "       mode = ?8, uid = ?9, gid = ?10, size = ?11, hash = ?12, version = ?13,"
            "       unsorted = unsorted OR ?14"
            " WHERE replica = ?1 AND directory = ?2 AND name = ?3",
            "iisiiiiuuuibbu", shelf->number, entry->directory, entry->name, entry->object,
            entry->handle, entry->since, entry->since_sequence, entry->ownership.mode,
            entry->ownership.uid, entry->ownership.gid, content->size, &content->root,
            sizeof content->root, g_bytes_get_data(version, NULL), g_bytes_get_size(version),
            shelf->is_selective);
    stock_add_entry(shelf, content, entry->version->dot, pinned);
    stock_delete_entry(shelf, &old->version->content, pinned, old->since_sequence);
}

void entries_delete_all(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM entry WHERE replica = ?", "i", shelf->number);
}

GPtrArray *entries_unsorted(const struct shelf *shelf, unsigned limit)
{
    return read_entries(sql_query(shelf->store,
                                  SELECT_ENTRIES " INDEXED BY entry_unsorted"
                                                 " WHERE replica = ? AND unsorted LIMIT ?",
                                  "iu", shelf->number, limit));
}

void entries_sort(const struct shelf *shelf, const struct entry *entry, bool pinned)
{
    bool was_pinned = false;
    if (read_pinned(shelf, entry, &was_pinned) && pinned != was_pinned) {
        stock_change_pins(shelf, &entry->version->content, pinned ? 1 : -1);
    }
    sql_run(shelf->store,
            "UPDATE entry SET pinned = ?, unsorted = 0"
            " WHERE replica = ? AND directory = ? AND name = ?",
            "uiis", pinned, shelf->number, entry->directory, entry->name);
}

void entries_unsort(const struct shelf *shelf, uint64_t directory, const char *slot)
{
    sql_run(shelf->store,
            "UPDATE entry SET unsorted = 1"
            " WHERE replica = ?1 AND directory = ?2 AND (?3 IS NULL OR ?3 IN (name, slot))",
            "iis", shelf->number, directory, slot);
}

void entries_unsort_orphanage(const struct shelf *shelf)
{
    sql_run(shelf->store, "UPDATE entry SET unsorted = 1 WHERE replica = ? AND directory >= ?",
            "ii", shelf->number, SHADOW_BIT);
}

void entries_unsort_unless(const struct shelf *shelf, bool pinned)
{
    sql_run(shelf->store, "UPDATE entry SET unsorted = 1 WHERE replica = ? AND pinned <> ?", "iu",
            shelf->number, pinned);
}
