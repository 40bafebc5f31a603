#include "replica/store/conflicts.h"

#include "replica/store/sql.h"

const char schema_conflicts[] = "CREATE TABLE conflict ("
                                "    replica INTEGER,"
                                "    parent INTEGER,"
                                "    name BLOB,"
                                "    id INTEGER,"
                                "    kind INTEGER NOT NULL,"
                                "    key INTEGER NOT NULL,"
                                "    ancestor INTEGER NOT NULL,"
                                "    PRIMARY KEY (replica, parent, name, id)"
                                ") WITHOUT ROWID;"
                                "CREATE INDEX conflict_by_id ON conflict (replica, id);"
                                "CREATE INDEX conflict_by_key ON conflict (replica, key);";

#define SELECT_CONFLICTS "SELECT id, kind, key, parent, name, ancestor FROM conflict"

static void clear_conflict(void *conflict)
{
    g_free(((struct open_conflict *)conflict)->place.name);
}

static GArray *read_conflicts(struct query *query)
{
    GArray *conflicts = g_array_new(FALSE, FALSE, sizeof(struct open_conflict));
    g_array_set_clear_func(conflicts, clear_conflict);
    while (sql_next(query)) {
        struct open_conflict conflict = {
            .id = sql_number(query, 0),
            .key.kind = (enum conflict_kind)sql_number(query, 1),
            .key.key = sql_number(query, 2),
            .place.parent = sql_number(query, 3),
            .place.name = g_strdup(sql_string(query, 4)),
            .ancestor = sql_number(query, 5),
        };
        g_array_append_val(conflicts, conflict);
    }
    return conflicts;
}

GArray *conflicts_at(const struct shelf *shelf, const struct place *place)
{
    return read_conflicts(
        sql_query(shelf->store, SELECT_CONFLICTS " WHERE replica = ? AND parent = ? AND name = ?",
                  "iis", shelf->number, place->parent, place->name));
}

GArray *conflicts_with_id(const struct shelf *shelf, uint64_t id)
{
    return read_conflicts(sql_query(
        shelf->store, SELECT_CONFLICTS " INDEXED BY conflict_by_id WHERE replica = ? AND id = ?",
        "ii", shelf->number, id));
}

GArray *conflicts_with_key(const struct shelf *shelf, uint64_t key)
{
    return read_conflicts(sql_query(
        shelf->store, SELECT_CONFLICTS " INDEXED BY conflict_by_key WHERE replica = ? AND key = ?",
        "ii", shelf->number, key));
}

GArray *conflicts_all(const struct shelf *shelf)
{
    return read_conflicts(sql_query(shelf->store, SELECT_CONFLICTS " WHERE replica = ? ORDER BY id",
                                    "i", shelf->number));
}

GArray *conflicts_after(const struct shelf *shelf, uint64_t id, unsigned limit)
{
    return read_conflicts(sql_query(shelf->store,
                                    "SELECT id, 0, 0, parent, name, 0"
                                    "  FROM conflict INDEXED BY conflict_by_id"
                                    " WHERE replica = ? AND id > ?"
                                    " ORDER BY id LIMIT ?",
                                    "iiu", shelf->number, id, limit));
}

uint64_t conflicts_count(const struct shelf *shelf)
{
    return sql_value(
        shelf->store,
        "SELECT count(*) FROM (SELECT DISTINCT id FROM conflict INDEXED BY conflict_by_id"
        "                       WHERE replica = ?)",
        "i", shelf->number);
}

void conflicts_add(const struct shelf *shelf, const struct open_conflict *conflict)
{
    sql_run(shelf->store, "REPLACE INTO conflict VALUES (?, ?, ?, ?, ?, ?, ?)", "iisiuii",
            shelf->number, conflict->place.parent, conflict->place.name, conflict->id,
            conflict->key.kind, conflict->key.key, conflict->ancestor);
}

void conflicts_delete_at(const struct shelf *shelf, const struct place *place)
{
    sql_run(shelf->store, "DELETE FROM conflict WHERE replica = ? AND parent = ? AND name = ?",
            "iis", shelf->number, place->parent, place->name);
}

void conflicts_delete_all(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM conflict WHERE replica = ?", "i", shelf->number);
}
