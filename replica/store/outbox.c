#include "replica/store/outbox.h"

#include "replica/store/sql.h"

const char schema_outbox[] = "CREATE TABLE outbox ("
                             "    id INTEGER PRIMARY KEY,"
                             "    kind INTEGER NOT NULL,"
                             "    state INTEGER NOT NULL,"
                             "    volume INTEGER NOT NULL,"
                             "    topic INTEGER NOT NULL,"
                             "    uid INTEGER NOT NULL,"
                             "    address BLOB,"
                             "    title BLOB,"
                             "    text BLOB,"
                             "    since INTEGER NOT NULL,"
                             "    seen INTEGER NOT NULL,"
                             "    attempts INTEGER NOT NULL,"
                             "    error BLOB);";

void letter_free(struct letter *letter)
{
    g_free(letter->address);
    g_free(letter->title);
    g_free(letter->text);
    g_free(letter->error);
    g_free(letter);
}

GPtrArray *outbox_list(struct store *store)
{
    GPtrArray *letters = g_ptr_array_new();
    struct query *query = sql_query(store,
                                    "SELECT id, kind, state, volume, topic, uid, address, title,"
                                    "       text, since, seen, attempts, error"
                                    "  FROM outbox",
                                    "");
    while (sql_next(query)) {
        struct letter letter = {
            .id = sql_number(query, 0),
            .kind = (enum letter_kind)sql_number(query, 1),
            .state = (enum letter_state)sql_number(query, 2),
            .volume = sql_number(query, 3),
            .topic = sql_number(query, 4),
            .uid = (uint32_t)sql_number(query, 5),
            .address = g_strdup(sql_string(query, 6)),
            .title = g_strdup(sql_string(query, 7)),
            .text = g_strdup(sql_string(query, 8)),
            .since = (int64_t)sql_number(query, 9),
            .seen = (int64_t)sql_number(query, 10),
            .attempts = (uint32_t)sql_number(query, 11),
            .error = g_strdup(sql_string(query, 12)),
            .is_saved = true,
        };
        g_ptr_array_add(letters, g_memdup2(&letter, sizeof letter));
    }
    return letters;
}

void outbox_put(struct store *store, const struct letter *letter)
{
    sql_run(store, "REPLACE INTO outbox VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            "iuuiiusssiius", letter->id, letter->kind, letter->state, letter->volume, letter->topic,
            letter->uid, letter->address, letter->title, letter->text, letter->since, letter->seen,
            letter->attempts, letter->error);
}

void outbox_delete(struct store *store, uint64_t id)
{
    sql_run(store, "DELETE FROM outbox WHERE id = ?", "i", id);
}
