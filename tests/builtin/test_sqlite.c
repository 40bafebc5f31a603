#include "tests/builtin/merging.h"

#include <sqlite3.h>
#include <stdio.h>

#define PEOPLE                                                                                     \
    "CREATE TABLE t (id INTEGER PRIMARY KEY, name UNIQUE ON CONFLICT REPLACE, age);"               \
    "INSERT INTO t VALUES (1, 'ann', 30), (2, 'bo', 40);"
#define PETS "CREATE TABLE pets (name PRIMARY KEY, owner REFERENCES t ON DELETE CASCADE);"
#define ALL "SELECT * FROM t ORDER BY 1"

struct example {
    const char *base;
    const char *ours;
    const char *theirs;
    const char *query; /* NULL if it declines */
    const char *result;
};

static const struct example examples[] = {
    {PEOPLE, "UPDATE t SET age = 31 WHERE id = 1; INSERT INTO t VALUES (3, 'cy', 1), (5, 'ed', 5)",
     "DELETE FROM t WHERE id = 2; INSERT INTO t VALUES (4, 'di', 0.1), (5, 'ed', 5)", ALL,
     "1 ann 31 3 cy 1 4 di 0.1 5 ed 5 "},
    {PEOPLE, "UPDATE t SET name = id; UPDATE t SET name = iif(id = 1, 'bo', 'ann')",
     "INSERT INTO t VALUES (3, 'cy', 9223372036854775807)", ALL,
     "1 bo 30 2 ann 40 3 cy 9223372036854775807 "},
    {"PRAGMA journal_mode = WAL;" PEOPLE, "DELETE FROM t WHERE id = 1",
     "DELETE FROM t WHERE id = 2", "SELECT count(*) FROM t; PRAGMA journal_mode", "0 wal "},
    {"PRAGMA encoding = 'UTF-16be';" PEOPLE, "UPDATE t SET name = 'ä' WHERE id = 1",
     "UPDATE t SET name = '😀' WHERE id = 2", ALL, "1 ä 30 2 😀 40 "},
    {"CREATE TABLE \"a \"\"b\" (x, \"y z\", v, w AS (v || v), PRIMARY KEY (x, \"y z\")) WITHOUT "
     "ROWID",
     "INSERT INTO \"a \"\"b\" VALUES (1, 1, x'00ff')",
     "INSERT INTO \"a \"\"b\" VALUES (1, '1', 'a' || char(0) || 'b')",
     "SELECT typeof(\"y z\"), typeof(v), hex(v) FROM \"a \"\"b\"",
     "integer blob 00FF text text 610062 "},
    {PEOPLE "CREATE TABLE log (id PRIMARY KEY, n); CREATE TRIGGER note AFTER INSERT ON t"
            " BEGIN INSERT INTO log VALUES (new.id, 1); END",
     "INSERT INTO t VALUES (3, 'cy', 1)", "INSERT INTO t VALUES (4, 'di', 1)",
     "SELECT id FROM log ORDER BY 1", "3 4 "},
    {PEOPLE PETS "INSERT INTO pets VALUES ('rex', 1), ('tom', 2)",
     "UPDATE t SET age = 0 WHERE id = 1", "UPDATE t SET age = 0 WHERE id = 2",
     "SELECT count(*) FROM pets", "2 "},
    {"CREATE TABLE a (v); CREATE TABLE b (v)", "INSERT INTO a VALUES (1), (1)",
     "INSERT INTO b VALUES (2), (2)", "SELECT * FROM a UNION ALL SELECT * FROM b", "1 1 2 2 "},
    {"CREATE TABLE a (id INTEGER PRIMARY KEY AUTOINCREMENT);"
     "CREATE TABLE b (id INTEGER PRIMARY KEY AUTOINCREMENT)",
     "INSERT INTO a VALUES (7); DELETE FROM a", "INSERT INTO b VALUES (9); DELETE FROM b",
     "SELECT * FROM sqlite_sequence ORDER BY 1", "a 7 b 9 "},

    {PEOPLE, "UPDATE t SET age = 1 WHERE id = 1", "UPDATE t SET name = 'x' WHERE id = 1", NULL,
     "same row of t"},
    {PEOPLE, "UPDATE t SET age = 30.0 WHERE id = 1", "DELETE FROM t WHERE id = 1", NULL,
     "same row"},
    {PEOPLE, "INSERT INTO t (name) VALUES ('x')", "INSERT INTO t (name) VALUES ('y')", NULL,
     "same row"},
    {PEOPLE, "ALTER TABLE t ADD town", "DELETE FROM t", NULL, "schemas differ"},
    {PEOPLE, "PRAGMA user_version = 2", "DELETE FROM t", NULL, "schemas differ"},
    {PEOPLE, "INSERT INTO t VALUES (3, 'x', 1)", "INSERT INTO t VALUES (4, 'x', 1)", NULL,
     "a constraint would break"},
    {PEOPLE PETS, "DELETE FROM t WHERE id = 1", "INSERT INTO pets VALUES ('rex', 1)", NULL,
     "foreign key of pets"},
    {"CREATE TABLE t (v)", "INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2)", NULL,
     "no primary key"},
    {"CREATE TABLE t (k PRIMARY KEY, v)", "INSERT INTO t VALUES (NULL, 1), (NULL, 2)",
     "INSERT INTO t VALUES (1, 1)", NULL, "NULL for a key"},
    {"CREATE VIRTUAL TABLE t USING fts5 (v)", "INSERT INTO t VALUES ('a')", "", NULL, "virtual"},
};

static int append_row(void *text, int count, char **values, char **names G_GNUC_UNUSED)
{
    for (int i = 0; i < count; i++) {
        g_string_append_printf(text, "%s ", values[i]);
    }
    return 0;
}

/* The file after `sql` has run on a copy of `bytes`. What it selects goes to `rows`. */
static GBytes *after(GBytes *bytes, const char *sql, GString *rows)
{
    size_t length = 0;
    const void *data = g_bytes_get_data(bytes, &length);
    char *path = scratch_write(scratch_directory(), "db", length > 0 ? data : "", (gssize)length);
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(path, &database), SQLITE_OK);
    sqlite3_exec(database, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    if (sqlite3_exec(database, sql, rows == NULL ? NULL : append_row, rows, NULL) != SQLITE_OK) {
        test_fail("%s: %s", sql, sqlite3_errmsg(database));
    }
    sqlite3_close(database);
    data = scratch_read(path, &length);
    return bytes_keep(g_bytes_new(data, length));
}

static struct builtin_input versions_of(const struct example *example)
{
    GBytes *base = after(bytes_of(""), example->base, NULL);
    return (struct builtin_input){.base = base,
                                  .ours = after(base, example->ours, NULL),
                                  .theirs = after(base, example->theirs, NULL)};
}

static void rows_merge_by_primary_key(void **state G_GNUC_UNUSED)
{
    for (const struct example *each = examples; each < examples + G_N_ELEMENTS(examples); each++) {
        struct builtin_input input = versions_of(each);
        struct outcome outcome = merge("sqlite", input.base, input.ours, input.theirs);
        if (each->query == NULL) {
            assert_contains(outcome.reason, each->result);
            continue;
        }
        assert_string_equal(outcome.reason, "");
        g_autoptr(GString) rows = g_string_new(NULL);
        after(outcome.merged, scratch_printf("PRAGMA integrity_check; %s", each->query), rows);
        assert_string_equal(rows->str, scratch_printf("ok %s", each->result));
    }
}

static void an_idle_connection_sees_the_merge(void **state G_GNUC_UNUSED)
{
    struct builtin_input input = versions_of(&(struct example){
        .base = PEOPLE,
        .ours = "DELETE FROM t WHERE id = 1",
        .theirs = "UPDATE t SET age = 1 WHERE id = 2; UPDATE t SET age = 2 WHERE id = 2"});
    GBytes *merged = merge("sqlite", input.base, input.ours, input.theirs).merged;
    GBytes *const in_turn[] = {input.theirs, merged};
    const char *directory = scratch_directory();
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(scratch_write(directory, "db", "", 0), &database), SQLITE_OK);
    g_autoptr(GString) rows = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(in_turn); i++) {
        FILE *file = fopen(scratch_printf("%s/db", directory), "r+e");
        assert_int_equal(
            fwrite(g_bytes_get_data(in_turn[i], NULL), g_bytes_get_size(in_turn[i]), 1, file), 1);
        assert_int_equal(fclose(file), 0);
        sqlite3_exec(database, "SELECT count(*) FROM t", append_row, rows, NULL);
    }
    sqlite3_close(database);
    assert_string_equal(rows->str, "2 1 ");
}

static void damage_is_survived(void **state G_GNUC_UNUSED)
{
    struct builtin_input input = versions_of(&examples[0]);
    assert_contains(merge("sqlite", NULL, input.ours, bytes_of("text")).reason, "not a SQLite");
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    int declined = 0;
    for (int round = 0; round < rounds(100); round++) {
        size_t length = g_bytes_get_size(input.ours);
        uint8_t *bytes = g_memdup2(g_bytes_get_data(input.ours, NULL), length);
        /* Small pages hold their bytes at the start and at the end. */
        size_t page = 4096 * (size_t)g_rand_int_range(random, 0, (int)(length / 4096));
        bytes[(page + length + g_rand_int_range(random, -120, 120)) % length] ^= 1 << round % 8;
        GBytes *damaged = bytes_keep(g_bytes_new_take(bytes, length));
        declined += merge("sqlite", input.base, damaged, input.theirs).merged == NULL;
    }
    assert_true(declined > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        merging_test(rows_merge_by_primary_key),
        merging_test(an_idle_connection_sees_the_merge),
        merging_test(damage_is_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
