#include "replica/store/replicas.h"

#include "replica/store/sql.h"

const char schema_replicas[] = "CREATE TABLE replica ("
                               "    number INTEGER PRIMARY KEY,"
                               "    id INTEGER NOT NULL UNIQUE,"
                               "    name BLOB NOT NULL UNIQUE,"
                               "    exports BLOB,"
                               "    sequence INTEGER,"
                               "    run INTEGER,"
                               "    garbage INTEGER,"
                               "    stable INTEGER,"
                               "    objects INTEGER,"
                               "    tombstones INTEGER,"
                               "    stored_bytes INTEGER,"
                               "    history_bytes INTEGER,"
                               "    updates INTEGER,"
                               "    name_creations INTEGER"
                               ");"
                               "CREATE TABLE writer ("
                               "    replica INTEGER,"
                               "    id INTEGER,"
                               "    site INTEGER NOT NULL,"
                               "    counter INTEGER NOT NULL,"
                               "    collected INTEGER NOT NULL DEFAULT 0,"
                               "    sequence INTEGER NOT NULL,"
                               "    last_own_sequence INTEGER,"
                               "    PRIMARY KEY (replica, id)"
                               ") WITHOUT ROWID;";

void replicas_each(struct store *store, void (*visit)(void *context, const struct replica_row *row),
                   void *context)
{
    struct query *query = sql_query(store,
                                    "SELECT number, id, name, exports, sequence, run, garbage,"
                                    "       stable, objects, tombstones, stored_bytes,"
                                    "       history_bytes, updates, name_creations"
                                    "  FROM replica ORDER BY number",
                                    "");
    while (sql_next(query)) {
        const char *exports = sql_string(query, 3);
        struct replica_row row = {
            .number = sql_number(query, 0),
            .id = sql_number(query, 1),
            .name = sql_string(query, 2),
            .exports = exports == NULL ? "" : exports,
            .totals.sequence = sql_number(query, 4),
            .totals.run = sql_number(query, 5),
            .totals.garbage = sql_number(query, 6),
            .totals.stable = sql_number(query, 7),
            .totals.objects = sql_number(query, 8),
            .totals.tombstones = sql_number(query, 9),
            .totals.stored_bytes = sql_number(query, 10),
            .totals.history_bytes = sql_number(query, 11),
            .totals.updates = sql_number(query, 12),
            .totals.name_creations = sql_number(query, 13),
        };
        visit(context, &row);
    }
}

uint64_t replicas_add(struct store *store, uint64_t id, const char *name)
{
    sql_run(store, "INSERT INTO replica (id, name) VALUES (?, ?)", "is", id, name);
    return sql_value(store, "SELECT number FROM replica WHERE id = ?", "i", id);
}

void replicas_delete(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM writer WHERE replica = ?", "i", shelf->number);
    sql_run(shelf->store, "DELETE FROM replica WHERE number = ?", "i", shelf->number);
}

void replicas_set_exports(const struct shelf *shelf, const char *exports)
{
    sql_run(shelf->store, "UPDATE replica SET exports = ? WHERE number = ?", "si", exports,
            shelf->number);
}

void replicas_set_totals(const struct shelf *shelf, const struct replica_totals *totals)
{
    sql_run(shelf->store,
            "UPDATE replica"
            "   SET sequence = ?, run = ?, garbage = ?, stable = ?, objects = ?, tombstones = ?,"
            "       stored_bytes = ?, history_bytes = ?, updates = ?, name_creations = ?"
            " WHERE number = ?",
            "iiiiiiiiiii", totals->sequence, totals->run, totals->garbage, totals->stable,
            totals->objects, totals->tombstones, totals->stored_bytes, totals->history_bytes,
            totals->updates, totals->name_creations, shelf->number);
}

bool writers_raise(const struct shelf *shelf, const struct writer *writer, uint64_t sequence)
{
    return sql_run(shelf->store,
                   "INSERT INTO writer (replica, id, site, counter, collected, sequence)"
                   "VALUES (?1, ?2, ?3, ?4, ?5, ?6)"
                   "    ON CONFLICT DO UPDATE"
                   "   SET counter = max(counter, ?4), collected = max(collected, ?5),"
                   "       sequence = ?6"
                   " WHERE counter < ?4 OR collected < ?5",
                   "iiiiii", shelf->number, writer->id, writer->site, writer->counter,
                   writer->collected, sequence) > 0;
}

void writers_set_own(const struct shelf *shelf, struct dot last, uint64_t site, uint64_t sequence)
{
    sql_run(shelf->store,
            "INSERT INTO writer (replica, id, site, counter, sequence, last_own_sequence)"
            "VALUES (?1, ?2, ?3, ?4, ?5, ?5)"
            "    ON CONFLICT DO UPDATE"
            "   SET sequence = iif(counter < ?4, ?5, sequence), counter = max(counter, ?4),"
            "       last_own_sequence = ?5",
            "iiiii", shelf->number, last.writer, site, last.counter, sequence);
}

uint64_t writers_last_sequence(const struct shelf *shelf, uint64_t run)
{
    return sql_value(shelf->store,
                     "SELECT last_own_sequence FROM writer WHERE replica = ? AND id = ?", "ii",
                     shelf->number, run);
}

uint64_t writers_site(const struct shelf *shelf, uint64_t writer)
{
    return sql_value(shelf->store, "SELECT site FROM writer WHERE replica = ? AND id = ?", "ii",
                     shelf->number, writer);
}

GArray *writers_list(const struct shelf *shelf, uint64_t after)
{
    GArray *writers = g_array_new(FALSE, FALSE, sizeof(struct writer));
    struct query *query = sql_query(shelf->store,
                                    "SELECT id, site, counter, collected FROM writer"
                                    " WHERE replica = ?1 AND counter > 0"
                                    "   AND (sequence > ?2 OR ?2 = 0)"
                                    " ORDER BY id",
                                    "ii", shelf->number, after);
    while (sql_next(query)) {
        struct writer writer = {
            .id = sql_number(query, 0),
            .site = sql_number(query, 1),
            .counter = sql_number(query, 2),
            .collected = sql_number(query, 3),
        };
        g_array_append_val(writers, writer);
    }
    return writers;
}
