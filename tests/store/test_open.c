/* Opening a data directory: the lock, the format, and what is refused. */
#include "replica/store/format.h"
#include "tests/store/fixture.h"

#include <sqlite3.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Opening must fail with this code, and one line that names the directory. */
static char *refusal_as(const char *directory, const struct format *format, int code)
{
    g_autoptr(GError) error = NULL;
    assert_null(store_open_as(directory, format, &error));
    assert_contains(error->message, directory);
    assert_null(strchr(error->message, '\n'));
    assert_int_equal(error->code, code);
    return scratch_printf("%s", error->message);
}

static char *refusal(const char *directory, int code)
{
    return refusal_as(directory, &format_current, code);
}

static char *make_site(void)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 1, 0, "kept", 4), 0);
    fixture_close(store, true);
    return directory;
}

static void a_new_directory_is_private(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_printf("%s/a/b", scratch_directory());
    assert_sound(fixture_open(directory));
    const char *const names[] = {".", "layers", "banyan.db", "banyan.db-wal", "banyan.db-shm"};
    for (size_t index = 0; index < G_N_ELEMENTS(names); index++) {
        struct stat status;
        assert_int_equal(stat(scratch_printf("%s/%s", directory, names[index]), &status), 0);
        assert_int_equal(status.st_mode & 077, 0);
    }
}

static void settings_survive_a_restart(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    store_begin(store, STORE_WRITE);
    store_set(store, "bytes", "a\0b", 3);
    store_set(store, "empty", NULL, 0);
    store_set_number(store, "number", UINT64_MAX);
    store_end(store, NULL);
    fixture_close(store, true);

    store = fixture_open(directory);
    store_begin(store, STORE_READ);
    g_autoptr(GBytes) bytes = store_get(store, "bytes");
    g_autoptr(GBytes) empty = store_get(store, "empty");
    assert_int_equal(g_bytes_get_size(bytes), 3);
    assert_memory_equal(g_bytes_get_data(bytes, NULL), "a\0b", 3);
    assert_int_equal(g_bytes_get_size(empty), 0);
    assert_null(store_get(store, "absent"));
    assert_int_equal(store_get_number(store, "number"), UINT64_MAX);
    store_end(store, NULL);
}

static void only_one_daemon_gets_a_directory(void **state G_GNUC_UNUSED)
{
    char *directory = make_site();
    struct store *store = fixture_open(directory);
    assert_contains(refusal(directory, EBUSY), "in use by another daemon");
    pid_t child = fork();
    if (child == 0) {
        GError *error = NULL;
        _exit(store_open(directory, &environment_system, &error) == NULL ? error->code : 0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(WEXITSTATUS(status), EBUSY);

    assert_int_equal(file_write(store, 1, 4, " on", 3), 0);
    fixture_close(store, false);
    assert_file(fixture_open(directory), 1, "kept on", 7);
}

static void an_unwritable_directory_is_refused(void **state G_GNUC_UNUSED)
{
    char *disk = scratch_disk(16 * MIB);
    char *file = scratch_write(disk, "file", "", 0);
    assert_contains(refusal(file, ENOTDIR), "writable directory");
    assert_contains(refusal(scratch_printf("%s/below", file), ENOTDIR), "writable directory");
    assert_int_equal(mount(NULL, disk, NULL, MS_REMOUNT | MS_RDONLY, NULL), 0);
    assert_contains(refusal(disk, EROFS), "writable directory");
    assert_contains(refusal(scratch_printf("%s/new", disk), EROFS), "writable directory");
}

static void a_first_start_can_run_out_of_space_anywhere(void **state G_GNUC_UNUSED)
{
    for (size_t room = 4 * KIB; room <= 100 * KIB; room += 12 * KIB) {
        char *disk = scratch_disk(room);
        assert_contains(refusal(disk, ENOSPC), "free some space");
        scratch_disk_resize(disk, 16 * MIB);
        struct store *store = fixture_open(disk);
        assert_int_equal(fixture_value(store, "PRAGMA auto_vacuum"), 2);
        assert_sound(store);
    }
}

static void a_foreign_database_is_left_alone(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    char *path = scratch_write(directory, "banyan.db", scratch_noise(1, 8 * KIB), 8 * KIB);
    assert_contains(refusal(directory, EIO), "not a database");
    assert_memory_equal(scratch_read(path, NULL), scratch_noise(1, 8 * KIB), 8 * KIB);

    unlink(path);
    sqlite3 *database = NULL;
    sqlite3_open(path, &database);
    assert_int_equal(sqlite3_exec(database, "CREATE TABLE other (a)", NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(database);
    size_t length = 0;
    char *before = scratch_read(path, &length);
    assert_contains(refusal(directory, EINVAL), "not a Banyan database");
    assert_memory_equal(scratch_read(path, NULL), before, length);
}

static void layers_without_their_database_are_kept(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    fixture_close(store, true);
    char *path = scratch_printf("%s/banyan.db", directory);
    assert_int_equal(truncate(path, 0), 0);
    assert_contains(refusal(directory, ENOENT), "missing or empty");
    unlink(path);
    assert_contains(refusal(directory, ENOENT), "missing or empty");
    assert_int_equal(g_strv_length(fixture_layers(directory)), 1);
}

static void add_table(struct store *store)
{
    sql_script(store, "CREATE TABLE added (n); INSERT INTO added VALUES (1)");
}

static void change_table(struct store *store)
{
    sql_script(store, "UPDATE added SET n = n + 1");
}

static void give_up(struct store *store)
{
    store_fail(store, EIO, "the step gave up");
}

/* A format two versions after the current one. */
static struct format later_format(format_step *first, format_step *second)
{
    unsigned version = format_current.version;
    format_step **upgrades = scratch_keep(g_new0(format_step *, version + 2), g_free);
    upgrades[version] = first;
    upgrades[version + 1] = second;
    return (struct format){.version = version + 2, .create = give_up, .upgrades = upgrades};
}

static void upgrades_run_once_and_in_order(void **state G_GNUC_UNUSED)
{
    char *directory = make_site();
    struct format later = later_format(add_table, change_table);
    for (int start = 0; start < 2; start++) {
        struct store *store = store_open_as(directory, &later, NULL);
        assert_non_null(store);
        assert_int_equal(fixture_value(store, "SELECT n FROM added"), 2);
        assert_file(store, 1, "kept", 4);
        store_close(store, false);
    }
}

static void a_failed_upgrade_leaves_the_old_format(void **state G_GNUC_UNUSED)
{
    char *directory = make_site();
    struct format later = later_format(add_table, give_up);
    assert_contains(refusal_as(directory, &later, EIO), "the step gave up");
    struct store *store = fixture_open(directory);
    assert_int_equal(fixture_value(store, "SELECT 1 FROM sqlite_schema WHERE name = 'added'"), 0);
    assert_file(store, 1, "kept", 4);
}

static void a_newer_format_is_refused_untouched(void **state G_GNUC_UNUSED)
{
    char *directory = make_site();
    struct format later = later_format(add_table, change_table);
    store_close(store_open_as(directory, &later, NULL), true);
    char *path = scratch_printf("%s/banyan.db", directory);
    size_t length = 0;
    char *before = scratch_read(path, &length);
    assert_contains(refusal(directory, ENOTSUP), "upgrade Banyan");
    assert_memory_equal(scratch_read(path, NULL), before, length);
}

static uint64_t fingerprint_of(const char *directory)
{
    struct store *store = fixture_open(directory);
    uint64_t fingerprint = store_fingerprint(store);
    fixture_close(store, true);
    return fingerprint;
}

static void a_copy_has_another_fingerprint(void **state G_GNUC_UNUSED)
{
    char *directory = make_site();
    uint64_t original = fingerprint_of(directory);
    char *moved = scratch_directory();
    assert_int_equal(rename(directory, moved), 0);
    assert_int_equal(fingerprint_of(moved), original);

    size_t length = 0;
    char *bytes = scratch_read(scratch_printf("%s/banyan.db", moved), &length);
    char *copy = scratch_directory();
    scratch_write(copy, "banyan.db", bytes, (gssize)length);
    assert_int_not_equal(fingerprint_of(copy), original);
    assert_file(fixture_open(copy), 1, "kept", 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_new_directory_is_private),
        store_test(settings_survive_a_restart),
        store_test(only_one_daemon_gets_a_directory),
        store_test(an_unwritable_directory_is_refused),
        store_test(a_first_start_can_run_out_of_space_anywhere),
        store_test(a_foreign_database_is_left_alone),
        store_test(layers_without_their_database_are_kept),
        store_test(upgrades_run_once_and_in_order),
        store_test(a_failed_upgrade_leaves_the_old_format),
        store_test(a_newer_format_is_refused_untouched),
        store_test(a_copy_has_another_fingerprint),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
