#include "replica/store/attempts.h"

#include "replica/store/sql.h"

const char schema_attempts[] = "CREATE TABLE attempt ("
                               "    replica INTEGER,"
                               "    conflict INTEGER,"
                               "    are_over INTEGER NOT NULL,"
                               "    text BLOB NOT NULL,"
                               "    PRIMARY KEY (replica, conflict)"
                               ") WITHOUT ROWID;";

char *attempts_get(const struct shelf *shelf, uint64_t conflict)
{
    struct query *query =
        sql_query(shelf->store, "SELECT text FROM attempt WHERE replica = ? AND conflict = ?", "ii",
                  shelf->number, conflict);
    char *text = sql_next(query) ? g_strdup(sql_string(query, 0)) : NULL;
    sql_finish(query);
    return text;
}

bool attempts_are_over(const struct shelf *shelf, uint64_t conflict)
{
    return sql_value(shelf->store,
                     "SELECT are_over FROM attempt WHERE replica = ? AND conflict = ?", "ii",
                     shelf->number, conflict) != 0;
}

void attempts_put(const struct shelf *shelf, uint64_t conflict, const char *text, bool are_over)
{
    sql_run(shelf->store, "REPLACE INTO attempt VALUES (?, ?, ?, ?)", "iius", shelf->number,
            conflict, are_over, text);
}

void attempts_resume(const struct shelf *shelf, uint64_t conflict)
{
    sql_run(shelf->store, "UPDATE attempt SET are_over = 0 WHERE replica = ? AND conflict = ?",
            "ii", shelf->number, conflict);
}

void attempts_delete_all(const struct shelf *shelf)
{
    sql_run(shelf->store, "DELETE FROM attempt WHERE replica = ?", "i", shelf->number);
}
