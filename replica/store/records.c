#include "replica/store/records.h"

#include "replica/store/content.h"
#include "replica/store/rows.h"

#include <xxhash.h>

const char schema_records[] =
    "CREATE TABLE record ("
    "    replica INTEGER,"
    "    id INTEGER,"
    "    state INTEGER NOT NULL,"
    "    sequence INTEGER NOT NULL,"
    "    origin INTEGER NOT NULL,"
    "    checksum INTEGER NOT NULL,"
    "    encoded BLOB NOT NULL,"
    "    views_checksum INTEGER NOT NULL,"
    "    views BLOB,"
    "    PRIMARY KEY (replica, id)"
    ") WITHOUT ROWID;"
    "CREATE INDEX record_by_sequence ON record (replica, sequence);"
    "CREATE INDEX record_by_state ON record (replica, state, sequence) WHERE state > 0;"
    "CREATE TABLE alias ("
    "    replica INTEGER,"
    "    handle INTEGER,"
    "    object INTEGER NOT NULL,"
    "    secondary INTEGER NOT NULL,"
    "    PRIMARY KEY (replica, handle)"
    ") WITHOUT ROWID;"
    "CREATE INDEX alias_by_object ON alias (replica, object);"
    "CREATE TABLE unsealed ("
    "    replica INTEGER,"
    "    handle INTEGER,"
    "    size INTEGER NOT NULL,"
    "    hash BLOB NOT NULL,"
    "    PRIMARY KEY (replica, handle)"
    ") WITHOUT ROWID;";

const char sql_retained_contents[] = "SELECT hash FROM stock WHERE kept UNION ALL "
                                     "SELECT hash FROM cache WHERE node IS NULL UNION ALL "
                                     "SELECT hash FROM unsealed";

#define SELECT_RECORDS                                                                             \
    "SELECT id, state, sequence, origin, checksum, encoded, views, views_checksum FROM record"

static uint64_t checksum_of(const void *bytes, size_t length)
{
    return (uint32_t)XXH3_64bits(bytes, length);
}

void records_put(const struct shelf *shelf, const struct record_row *row)
{
    sql_run(shelf->store, "REPLACE INTO record VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", "iiuiiibib",
            shelf->number, row->id, row->state, row->sequence, row->origin,
            checksum_of(row->encoded, row->encoded_length), row->encoded, row->encoded_length,
            checksum_of(row->views, row->views_length), row->views, row->views_length);
}

void records_put_views(const struct shelf *shelf, uint64_t id, const void *views, size_t length)
{
    sql_run(shelf->store,
            "UPDATE record SET views_checksum = ?, views = ? WHERE replica = ? AND id = ?", "ibii",
            checksum_of(views, length), views, length, shelf->number, id);
}

void records_delete(const struct shelf *shelf, uint64_t id)
{
    sql_run(shelf->store, "DELETE FROM record WHERE replica = ? AND id = ?", "ii", shelf->number,
            id);
    sql_run(shelf->store, "DELETE FROM alias WHERE replica = ? AND object = ?", "ii", shelf->number,
            id);
}

void records_delete_all(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM record WHERE replica = ?", "i", shelf->number);
    sql_run(shelf->store, "DELETE FROM alias WHERE replica = ?", "i", shelf->number);
    rows_release_contents(
        shelf->store, sql_query(shelf->store, "SELECT size, hash FROM unsealed WHERE replica = ?",
                                "i", shelf->number));
    sql_run(shelf->store, "DELETE FROM unsealed WHERE replica = ?", "i", shelf->number);
}

static void visit_rows(struct query *query, record_visitor *visit, void *context)
{
    while (sql_next(query)) {
        struct record_row row = {
            .id = sql_number(query, 0),
            .state = (uint32_t)sql_number(query, 1),
            .sequence = sql_number(query, 2),
            .origin = sql_number(query, 3),
        };
        row.encoded = sql_blob(query, 5, &row.encoded_length);
        row.views = sql_blob(query, 6, &row.views_length);
        if (checksum_of(row.encoded, row.encoded_length) != sql_number(query, 4)) {
            row.encoded = NULL;
            row.encoded_length = 0;
        }
        if (checksum_of(row.views, row.views_length) != sql_number(query, 7)) {
            row.views_length = 0;
        }
        if (!visit(context, &row)) {
            break;
        }
    }
    sql_finish(query);
}

void records_get(const struct shelf *shelf, uint64_t id, record_visitor *visit, void *context)
{
    visit_rows(sql_query(shelf->store, SELECT_RECORDS " WHERE replica = ? AND id = ?", "ii",
                         shelf->number, id),
               visit, context);
}

void records_each_by_id(const struct shelf *shelf, uint64_t after, record_visitor *visit,
                        void *context)
{
    visit_rows(sql_query(shelf->store, SELECT_RECORDS " WHERE replica = ? AND id > ? ORDER BY id",
                         "ii", shelf->number, after),
               visit, context);
}

/* The partial index needs `state > 0`. Without the hint, SQLite searches by that, and sorts. */
void records_each_in_state(const struct shelf *shelf, uint32_t state, uint64_t after,
                           record_visitor *visit, void *context)
{
    visit_rows(sql_query(shelf->store,
                         SELECT_RECORDS " INDEXED BY record_by_state"
                                        " WHERE replica = ? AND state = ? AND likely(state > 0)"
                                        "   AND sequence > ?"
                                        " ORDER BY sequence",
                         "iui", shelf->number, state, after),
               visit, context);
}

#define WHERE_CHANGED                                                                              \
    " INDEXED BY record_by_sequence"                                                               \
    " WHERE replica = ?1 AND sequence > ?2 AND state <> 2 AND (origin <> ?3 OR ?3 = 0)"

void records_each_change(const struct shelf *shelf, uint64_t after, uint64_t peer_run,
                         record_visitor *visit, void *context)
{
    visit_rows(sql_query(shelf->store, SELECT_RECORDS WHERE_CHANGED " ORDER BY sequence", "iii",
                         shelf->number, after, peer_run),
               visit, context);
}

uint64_t records_count_changes(const struct shelf *shelf, uint64_t after, uint64_t peer_run)
{
    return sql_value(shelf->store, "SELECT count(*) FROM record" WHERE_CHANGED, "iii",
                     shelf->number, after, peer_run);
}

struct alias aliases_get(const struct shelf *shelf, uint64_t handle)
{
    struct alias alias = {0};
    struct query *query = sql_query(
        shelf->store, "SELECT object, secondary FROM alias WHERE replica = ? AND handle = ?", "ii",
        shelf->number, handle);
    if (sql_next(query)) {
        alias.object = sql_number(query, 0);
        alias.secondary = sql_number(query, 1) != 0;
    }
    sql_finish(query);
    return alias;
}

void aliases_put(const struct shelf *shelf, uint64_t handle, struct alias alias)
{
    sql_run(shelf->store, "REPLACE INTO alias VALUES (?, ?, ?, ?)", "iiiu", shelf->number, handle,
            alias.object, alias.secondary);
}

void aliases_delete(const struct shelf *shelf, uint64_t handle)
{
    sql_run(shelf->store, "DELETE FROM alias WHERE replica = ? AND handle = ?", "ii", shelf->number,
            handle);
}

void aliases_move_secondary(const struct shelf *shelf, uint64_t from, uint64_t to)
{
    if (to == 0) {
        sql_run(shelf->store,
                "DELETE FROM alias INDEXED BY alias_by_object"
                " WHERE replica = ? AND object = ? AND secondary",
                "ii", shelf->number, from);
    } else {
        sql_run(shelf->store,
                "UPDATE alias INDEXED BY alias_by_object SET object = ?"
                " WHERE replica = ? AND object = ? AND secondary",
                "iii", to, shelf->number, from);
    }
}

static void release_unsealed(const struct shelf *shelf, uint64_t handle)
{
    rows_release_contents(
        shelf->store,
        sql_query(shelf->store, "SELECT size, hash FROM unsealed WHERE replica = ? AND handle = ?",
                  "ii", shelf->number, handle));
}

void unsealed_put(const struct shelf *shelf, uint64_t handle, const struct content *content)
{
    content_retain(shelf->store, content);
    release_unsealed(shelf, handle);
    sql_run(shelf->store, "REPLACE INTO unsealed VALUES (?, ?, ?, ?)", "iiib", shelf->number,
            handle, content->size, &content->root, sizeof content->root);
}

void unsealed_delete(const struct shelf *shelf, uint64_t handle)
{
    release_unsealed(shelf, handle);
    sql_run(shelf->store, "DELETE FROM unsealed WHERE replica = ? AND handle = ?", "ii",
            shelf->number, handle);
}

GArray *unsealed_list(const struct shelf *shelf)
{
    return rows_numbers(sql_query(shelf->store,
                                  "SELECT handle FROM unsealed WHERE replica = ? ORDER BY handle",
                                  "i", shelf->number));
}
