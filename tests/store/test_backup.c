/* Backups of a store that is in use. */
#include "tests/store/disk.h"
#include "tests/store/fixture.h"

struct backup {
    struct store *store;
    const char *directory;
    bool done;
};

static void *run_backup(void *context)
{
    struct backup *backup = context;
    backup->done = store_backup(backup->store, backup->directory, NULL);
    return NULL;
}

static void a_backup_is_of_one_moment(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    for (uint32_t file = 1; file <= 3; file++) {
        assert_int_equal(file_write(store, file, 0, scratch_noise(file, MIB), MIB), 0);
    }
    store_begin(store, STORE_WRITE);
    struct content content = content_from_bytes(store, TEST_VOLUME, "not flushed", 11);
    file_set(store, 4, &content);
    store_end(store, NULL);

    struct backup backup = {store, scratch_printf("%s/new/copy", scratch_directory()), false};
    disk_hold("/copy/layers/");
    GThread *thread = g_thread_new(NULL, run_backup, &backup);
    WAIT_UNTIL(disk_arrivals() == 1);
    for (uint32_t file = 1; file <= 4; file++) {
        assert_int_equal(file_truncate(store, file, 0), 0);
    }
    fixture_tidy(store);
    disk_release(0);
    g_thread_join(thread);
    assert_true(backup.done);
    fixture_tidy(store);
    assert_null(fixture_layers(directory)[0]);

    struct store *copy = fixture_open(backup.directory);
    for (uint32_t file = 1; file <= 3; file++) {
        assert_file(copy, file, scratch_noise(file, MIB), MIB);
    }
    assert_file(copy, 4, "not flushed", 11);
    assert_sound(copy);
    assert_int_not_equal(store_fingerprint(copy), store_fingerprint(store));
    assert_int_equal(fixture_value(copy, "PRAGMA auto_vacuum"), 2);
    assert_int_equal(file_write(copy, 5, 0, scratch_noise(5, MIB), MIB), 0);
}

static void a_backup_keeps_the_holes_of_layers(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_disk(GIB));
    uint8_t *bytes = scratch_noise(1, 8 * MIB);
    assert_int_equal(file_write(store, 1, 0, bytes, 8 * MIB), 0);
    memset(bytes + BLOCK_SIZE, 0, 7 * MIB);
    assert_int_equal(file_write(store, 1, BLOCK_SIZE, bytes + BLOCK_SIZE, 7 * MIB), 0);
    fixture_tidy(store);
    char *directory = scratch_disk(4 * MIB);
    assert_true(store_backup(store, directory, NULL));
    assert_file(fixture_open(directory), 1, bytes, 8 * MIB);
}

static char *failure(struct store *store, const char *directory, int code)
{
    g_autoptr(GError) error = NULL;
    assert_false(store_backup(store, directory, &error));
    assert_int_equal(error->code, code);
    return scratch_printf("%s", error->message);
}

static void a_backup_never_replaces_a_site(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    assert_contains(failure(store, directory, EEXIST), "already holds a site");
    assert_file(store, 1, scratch_noise(1, MIB), MIB);
}

static void a_backup_without_room_leaves_nothing(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, 2 * MIB), 2 * MIB), 0);
    char *directory = scratch_disk(MIB);
    const size_t rooms[] = {16 * KIB, MIB};
    for (size_t index = 0; index < G_N_ELEMENTS(rooms); index++) {
        scratch_disk_resize(directory, rooms[index]);
        assert_contains(failure(store, directory, ENOSPC), "with room");
        g_autoptr(GDir) listing = g_dir_open(directory, 0, NULL);
        assert_null(g_dir_read_name(listing));
    }
    scratch_disk_resize(directory, 16 * MIB);
    assert_true(store_backup(store, directory, NULL));
    assert_sound(fixture_open(directory));
}

static void a_store_that_cannot_flush_can_be_backed_up(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    disk_fail("-wal");
    assert_int_equal(file_write(store, 2, 0, "x", 1), EIO);
    disk_watch(NULL, NULL);
    char *directory = scratch_directory();
    assert_true(store_backup(store, directory, NULL));
    assert_file(fixture_open(directory), 1, scratch_noise(1, MIB), MIB);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_backup_is_of_one_moment),
        store_test(a_backup_keeps_the_holes_of_layers),
        store_test(a_backup_never_replaces_a_site),
        store_test(a_backup_without_room_leaves_nothing),
        store_test(a_store_that_cannot_flush_can_be_backed_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
