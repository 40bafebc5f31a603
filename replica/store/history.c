#include "replica/store/history.h"

#include "replica/store/rows.h"
#include "replica/store/stock.h"

const char schema_history[] =
    "CREATE TABLE history ("
    "    id INTEGER PRIMARY KEY,"
    "    replica INTEGER NOT NULL,"
    "    parent INTEGER NOT NULL,"
    "    name BLOB NOT NULL,"
    "    object INTEGER NOT NULL,"
    "    type INTEGER NOT NULL,"
    "    contested INTEGER NOT NULL,"
    "    aside INTEGER NOT NULL,"
    "    since INTEGER NOT NULL,"
    "    until INTEGER NOT NULL,"
    "    since_sequence INTEGER NOT NULL,"
    "    until_sequence INTEGER NOT NULL,"
    "    mode INTEGER NOT NULL,"
    "    uid INTEGER NOT NULL,"
    "    gid INTEGER NOT NULL,"
    "    guard_mode INTEGER NOT NULL,"
    "    guard_uid INTEGER NOT NULL,"
    "    guard_gid INTEGER NOT NULL,"
    "    device INTEGER NOT NULL,"
    "    used INTEGER NOT NULL,"
    "    size INTEGER NOT NULL,"
    "    hash BLOB NOT NULL,"
    "    version BLOB NOT NULL"
    ");"
    "CREATE INDEX history_by_place ON history (replica, parent, name, until_sequence);"
    "CREATE INDEX history_by_object ON history (replica, object);"
    "CREATE INDEX history_by_age ON history (replica, until);"
    "CREATE TABLE contact ("
    "    replica INTEGER,"
    "    peer INTEGER,"
    "    outgoing INTEGER,"
    "    sequence INTEGER NOT NULL,"
    "    PRIMARY KEY (replica, peer, outgoing)"
    ") WITHOUT ROWID;";

#define SELECT_HISTORY                                                                             \
    "SELECT id, parent, name, object, type, contested, aside, since, until, since_sequence,"       \
    "       until_sequence, mode, uid, gid, guard_mode, guard_uid, guard_gid, device, used,"       \
    "       size, hash, version"                                                                   \
    "  FROM history"

void past_free(struct past *past)
{
    if (past != NULL) {
        g_free(past->place.name);
        fact_unref(past->version);
        g_free(past);
    }
}

static struct past *read_past(struct query *query)
{
    struct past *past = g_new(struct past, 1);
    *past = (struct past){
        .id = sql_number(query, 0),
        .place.parent = sql_number(query, 1),
        .place.name = g_strdup(sql_string(query, 2)),
        .object = sql_number(query, 3),
        .type = (uint32_t)sql_number(query, 4),
        .contested = sql_number(query, 5) != 0,
        .aside = sql_number(query, 6) != 0,
        .from = (int64_t)sql_number(query, 7),
        .until = (int64_t)sql_number(query, 8),
        .from_sequence = sql_number(query, 9),
        .until_sequence = sql_number(query, 10),
        .ownership = rows_ownership(query, 11),
        .guard = rows_ownership(query, 14),
        .used = sql_number(query, 18),
        .version = rows_version(query, 19),
    };
    past->ownership.device = sql_number(query, 17);
    return past;
}

static GPtrArray *read_pasts(struct query *query)
{
    GPtrArray *pasts = g_ptr_array_new_with_free_func((GDestroyNotify)past_free);
    while (sql_next(query)) {
        g_ptr_array_add(pasts, read_past(query));
    }
    return pasts;
}

void history_add(const struct shelf *shelf, const struct past *past)
{
    const struct content *content = &past->version->content;
    const struct ownership *ownership = &past->ownership;
    g_autoptr(GBytes) version = rows_encode_version(past->version);
    sql_run(shelf->store,
            "INSERT INTO history "
            "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            "iiisiuuuiiiiuuuuuuiiibb", past->id, shelf->number, past->place.parent,
            past->place.name, past->object, past->type, past->contested, past->aside, past->from,
            past->until, past->from_sequence, past->until_sequence, ownership->mode, ownership->uid,
            ownership->gid, past->guard.mode, past->guard.uid, past->guard.gid, ownership->device,
            past->used, content->size, &content->root, sizeof content->root,
            g_bytes_get_data(version, NULL), g_bytes_get_size(version));
    stock_change_history(shelf, content, 1);
}

void history_delete(const struct shelf *shelf, const struct past *past)
{
    if (sql_run(shelf->store, "DELETE FROM history WHERE id = ?", "i", past->id) > 0) {
        stock_change_history(shelf, &past->version->content, -1);
    }
}

void history_thin_out(const struct shelf *shelf, const struct past *past)
{
    sql_run(shelf->store,
            "UPDATE history SET until = ?5"
            " WHERE id = (SELECT id FROM history INDEXED BY history_by_place"
            "              WHERE replica = ?1 AND parent = ?2 AND name = ?3"
            "                AND until_sequence < ?4 AND NOT aside"
            "              ORDER BY until_sequence DESC LIMIT 1)"
            "   AND until > ?6",
            "iisiii", shelf->number, past->place.parent, past->place.name, past->until_sequence,
            past->until, past->from - MINUTE);
    history_delete(shelf, past);
}

void history_delete_all(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM history WHERE replica = ?", "i", shelf->number);
    sql_run(shelf->store, "DELETE FROM contact WHERE replica = ?", "i", shelf->number);
}

struct past *history_get(const struct shelf *shelf, uint64_t id)
{
    struct query *query = sql_query(shelf->store, SELECT_HISTORY " WHERE id = ? AND replica = ?",
                                    "ii", id, shelf->number);
    struct past *past = sql_next(query) ? read_past(query) : NULL;
    sql_finish(query);
    return past;
}

GPtrArray *history_of_place(const struct shelf *shelf, const struct place *place)
{
    return read_pasts(sql_query(shelf->store,
                                SELECT_HISTORY " WHERE replica = ? AND parent = ? AND name = ?"
                                               " ORDER BY until_sequence DESC",
                                "iis", shelf->number, place->parent, place->name));
}

GPtrArray *history_of_object(const struct shelf *shelf, uint64_t object)
{
    return read_pasts(sql_query(shelf->store,
                                SELECT_HISTORY " INDEXED BY history_by_object"
                                               " WHERE replica = ? AND object = ?"
                                               " ORDER BY until_sequence DESC",
                                "ii", shelf->number, object));
}

GPtrArray *history_at_time(const struct shelf *shelf, uint64_t parent, int64_t time)
{
    return read_pasts(sql_query(shelf->store,
                                SELECT_HISTORY " INDEXED BY history_by_place"
                                               " WHERE replica = ?1 AND parent = ?2 AND NOT aside"
                                               "   AND since <= ?3 AND until > ?3"
                                               " ORDER BY name, until_sequence DESC",
                                "iii", shelf->number, parent, time));
}

GPtrArray *history_names(const struct shelf *shelf, uint64_t parent, const char *name,
                         unsigned limit)
{
    return read_pasts(sql_query(shelf->store,
                                SELECT_HISTORY " INDEXED BY history_by_place"
                                               " WHERE replica = ? AND parent = ? AND name > ?"
                                               " GROUP BY name ORDER BY name LIMIT ?",
                                "iisi", shelf->number, parent, name, (uint64_t)limit));
}

/*
 * A version can become a merge ancestor if a peer may last have seen it, and its object or its
 * name lives on.
 */
GPtrArray *history_evictable(const struct shelf *shelf, int64_t after, int64_t before,
                             uint64_t stable, bool with_contested, unsigned limit)
{
    return read_pasts(sql_query(
        shelf->store,
        SELECT_HISTORY
        " AS past INDEXED BY history_by_age"
        " WHERE replica = ?1 AND until > ?2 AND until <= ?3 AND (?5 OR NOT contested)"
        "   AND id NOT IN (SELECT ancestor FROM conflict WHERE replica = ?1)"
        "   AND NOT (until_sequence > ?4"
        "            AND EXISTS (SELECT 1 FROM contact WHERE replica = ?1"
        "                           AND (since_sequence <= ?4 OR since_sequence <= sequence"
        "                                AND sequence < until_sequence))"
        "            AND (EXISTS (SELECT 1 FROM entry WHERE replica = ?1"
        "                            AND directory = past.parent AND name = past.name)"
        "                 OR EXISTS (SELECT 1 FROM record WHERE replica = ?1"
        "                               AND id = past.object AND state = 0)))"
        " ORDER BY until LIMIT ?6",
        "iiiiuu", shelf->number, after, before, stable, with_contested, limit));
}

bool history_was_replaced(const struct shelf *shelf, const struct past *past, int64_t until)
{
    return sql_value(shelf->store,
                     "SELECT (SELECT since FROM history INDEXED BY history_by_place"
                     "         WHERE replica = ?1 AND parent = ?2 AND name = ?3"
                     "           AND until_sequence > ?4 AND NOT aside"
                     "         ORDER BY until_sequence LIMIT 1) < ?5"
                     "    OR (SELECT since FROM entry"
                     "         WHERE replica = ?1 AND directory = ?2 AND name = ?3) < ?5",
                     "iisii", shelf->number, past->place.parent, past->place.name,
                     past->until_sequence, until) != 0;
}

void history_note_contact(const struct shelf *shelf, uint64_t peer, bool outgoing,
                          uint64_t sequence)
{
    uint64_t noted =
        sql_value(shelf->store,
                  "SELECT sequence FROM contact WHERE replica = ? AND peer = ? AND outgoing = ?",
                  "iiu", shelf->number, peer, outgoing);
    if (noted != sequence) {
        sql_run(shelf->store, "REPLACE INTO contact VALUES (?, ?, ?, ?)", "iiui", shelf->number,
                peer, outgoing, sequence);
    }
}

void history_forget_contact(const struct shelf *shelf, uint64_t peer)
{
    sql_run(shelf->store, "DELETE FROM contact WHERE replica = ? AND peer = ?", "ii", shelf->number,
            peer);
}
