/* A query for a few rows takes few of SQLite's steps, however many rows its table has. */
#include "replica/state.h"
#include "replica/store/internal.h"
#include "replica/store/records.h"
#include "replica/store/stock.h"
#include "tests/replica/lone_site.h"

#include <sqlite3.h>

#define STEPS_MAX 200
#define MANY_ROWS                                                                                  \
    "WITH RECURSIVE many (n) AS (SELECT 10 UNION SELECT n + 1 FROM many WHERE n < 2000) "

static int take_steps(struct store *store)
{
    int steps = 0;
    for (sqlite3_stmt *statement = NULL;
         (statement = sqlite3_next_stmt(store->database, statement)) != NULL;) {
        steps += sqlite3_stmt_status(statement, SQLITE_STMTSTATUS_VM_STEP, true);
    }
    return steps;
}

static void assert_cheap(const char *filling, void (*query)(const struct shelf *shelf))
{
    struct lone_site *lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    lone_tamper(lone, filling);
    site_enter(lone->site);
    take_steps(lone->site->store);
    query(&site_replica_named(lone->site, "v")->shelf);
    int steps = take_steps(lone->site->store);
    assert_int_equal(site_leave(lone->site, NULL), 0);
    assert_in_range(steps, 1, STEPS_MAX);
}

static bool take_id(void *id, const struct record_row *row)
{
    *(uint64_t *)id = row->id;
    return false;
}

static void read_one_tombstone(const struct shelf *shelf)
{
    uint64_t id = 0;
    records_each_in_state(shelf, STATE_TOMBSTONE, 1000, take_id, &id);
    assert_int_equal(id, 1001);
}

static void records_by_state(void **state G_GNUC_UNUSED)
{
    assert_cheap(scratch_printf(MANY_ROWS
                                "INSERT INTO record "
                                "SELECT number, n, %d, n, 0, 0, x'', 0, NULL FROM replica, many",
                                STATE_TOMBSTONE),
                 read_one_tombstone);
}

static void list_one_missing(const struct shelf *shelf)
{
    g_autoptr(GArray) items = stock_list(shelf, STOCK_MISSING, &(struct content){0}, 1);
    assert_int_equal(items->len, 1);
}

static void contents_by_state(void **state G_GNUC_UNUSED)
{
    assert_cheap(
        scratch_printf(MANY_ROWS
                       "INSERT INTO stock "
                       "SELECT number, randomblob(32), n, 1, 1, 1, 0, 0, 1, n, 0, 0, 0, 0, %d"
                       "  FROM replica, many",
                       STOCK_MISSING),
        list_one_missing);
}

static void move_and_delete_aliases(const struct shelf *shelf)
{
    aliases_move_secondary(shelf, 100, 101);
    assert_int_equal(aliases_get(shelf, 100).object, 101);
    aliases_move_secondary(shelf, 200, 0);
    assert_int_equal(aliases_get(shelf, 200).object, 0);
}

static void aliases_by_object(void **state G_GNUC_UNUSED)
{
    assert_cheap(MANY_ROWS "INSERT INTO alias SELECT number, n, n, 1 FROM replica, many",
                 move_and_delete_aliases);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(records_by_state, scratch_teardown),
        cmocka_unit_test_teardown(contents_by_state, scratch_teardown),
        cmocka_unit_test_teardown(aliases_by_object, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
