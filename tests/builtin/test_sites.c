/* The examples as conflicts between two daemons, written and read by NFS clients. */
#include "tests/builtin/examples.h"
#include "tests/support/harness.h"

#include <sqlite3.h>
#include <string.h>

/* A name for which the shipped list picks the resolver. */
static const struct {
    const char *rule;
    const char *name;
} shipped[] = {
    {"text", "notes.txt"},       {"json", "settings.json"},
    {"append", ".bash_history"}, {"lines", ".gitignore"},
    {"mbox", "inbox.mbox"},      {"ical", "work.ics"},
    {"vcard", "people.vcf"},     {"mh-sequences", ".mh_sequences"},
    {"newsrc", ".newsrc"},       {"scores", "game.scores"},
};

/* NULL for an example that needs a rule of its own, or is no update of one file. */
static char *path_of(const struct example *example)
{
    for (size_t i = 0; i < G_N_ELEMENTS(shipped) && example->base != NULL; i++) {
        if (strcmp(shipped[i].rule, example->rule) == 0) {
            return scratch_printf("/%td/%s", example - examples_merged, shipped[i].name);
        }
    }
    return NULL;
}

/* A database with the row `key` and, beside it, the row 0. */
static void write_database(struct nfs_context *nfs, int key)
{
    sqlite3 *database = NULL;
    sqlite3_open(":memory:", &database);
    const char *sql = scratch_printf(
        "CREATE TABLE t (k PRIMARY KEY); INSERT OR IGNORE INTO t VALUES (0), (%d)", key);
    assert_int_equal(sqlite3_exec(database, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_int64 length = 0;
    void *bytes = scratch_keep(sqlite3_serialize(database, "main", &length, 0), sqlite3_free);
    sqlite3_close(database);
    client_write_bytes(nfs, "/a.db", bytes, length);
}

static char *keys_in_database(struct nfs_context *nfs)
{
    size_t length = 0;
    const char *bytes = client_read_bytes(nfs, "/a.db", &length);
    sqlite3 *database = NULL;
    sqlite3_open(scratch_write(scratch_directory(), "a.db", bytes, (gssize)length), &database);
    sqlite3_stmt *query = NULL;
    sqlite3_prepare_v2(database, "SELECT group_concat(k) FROM (SELECT k FROM t ORDER BY k)", -1,
                       &query, NULL);
    assert_int_equal(sqlite3_step(query), SQLITE_ROW);
    char *keys = scratch_printf("%s", sqlite3_column_text(query, 0));
    sqlite3_finalize(query);
    sqlite3_close(database);
    return keys;
}

static void conflicts_in_each_format_resolve_themselves(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    struct nfs_context *at_a = client_mount(a, "home");
    struct nfs_context *at_b = client_mount(b, "home");
    client_write(at_a, "/.banyan/resolvers/0", "\\.db$ sqlite\n");
    write_database(at_a, 0);
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        if (path_of(example) != NULL) {
            client_mkdir(at_a, scratch_keep(g_path_get_dirname(path_of(example)), g_free));
            client_write(at_a, path_of(example), example->base);
        }
    }
    banyan_ok(a, "sync");
    banyan_ok(a, "offline");
    write_database(at_a, 1);
    write_database(at_b, 2);
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        if (path_of(example) != NULL) {
            client_write(at_a, path_of(example), example->ours);
            client_write(at_b, path_of(example), example->theirs);
        }
    }
    banyan_ok(a, "online");
    banyan_ok(a, "sync");
    banyan_ok(b, "sync");
    assert_string_equal(daemon_digest(a, "home"), daemon_digest(b, "home"));
    assert_string_equal(keys_in_database(at_b), "0,1,2");
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        if (path_of(example) != NULL) {
            assert_string_equal(client_read(at_b, path_of(example)), example->result);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(conflicts_in_each_format_resolve_themselves)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
