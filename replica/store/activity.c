#include "replica/store/activity.h"

#include "replica/store/sql.h"

const char schema_activity[] = "CREATE TABLE period ("
                               "    volume INTEGER,"
                               "    start INTEGER,"
                               "    updates INTEGER NOT NULL,"
                               "    reconciliations INTEGER NOT NULL,"
                               "    peer_milliseconds INTEGER NOT NULL,"
                               "    staleness INTEGER NOT NULL,"
                               "    PRIMARY KEY (volume, start)"
                               ") WITHOUT ROWID;";

void periods_add(struct store *store, uint64_t volume, const struct period *period)
{
    sql_run(store,
            "INSERT INTO period VALUES (?1, ?2, ?3, ?4, ?5, ?6)"
            "    ON CONFLICT DO UPDATE"
            "   SET updates = updates + ?3,"
            "       reconciliations = reconciliations + ?4,"
            "       peer_milliseconds = peer_milliseconds + ?5,"
            "       staleness = staleness + ?6",
            "iiiiii", volume, period->start, period->updates, period->reconciliations,
            period->peer_milliseconds, period->staleness);
}

GArray *periods_since(struct store *store, uint64_t volume, int64_t start)
{
    GArray *periods = g_array_new(FALSE, FALSE, sizeof(struct period));
    struct query *query =
        sql_query(store,
                  "SELECT start, updates, reconciliations, peer_milliseconds, staleness"
                  "  FROM period"
                  " WHERE volume = ? AND start >= ?",
                  "ii", volume, start);
    while (sql_next(query)) {
        struct period period = {(int64_t)sql_number(query, 0), sql_number(query, 1),
                                sql_number(query, 2), sql_number(query, 3), sql_number(query, 4)};
        g_array_append_val(periods, period);
    }
    return periods;
}

void periods_delete_before(struct store *store, uint64_t volume, int64_t start)
{
    sql_run(store, "DELETE FROM period WHERE volume = ? AND start < ?", "ii", volume, start);
}
