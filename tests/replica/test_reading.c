/* A read lets go of the lock for the disk. What others do meanwhile must not make it fail. */
#include "replica/state.h"
#include "replica/store/sql.h"
#include "tests/replica/lone_site.h"

#include <sys/syscall.h>
#include <unistd.h>

#define FILE_SIZE ((size_t)256 << 10)

static struct lone_site *lone;
static void (*meanwhile)(void);

static bool is_layer(int descriptor)
{
    g_autofree char *link = g_strdup_printf("/proc/self/fd/%d", descriptor);
    g_autofree char *path = g_file_read_link(link, NULL);
    return path != NULL && strstr(path, "/layers/") != NULL;
}

ssize_t pread(int descriptor, void *buffer, size_t count, off_t offset)
{
    if (meanwhile != NULL && is_layer(descriptor)) {
        void (*act)(void) = meanwhile;
        meanwhile = NULL;
        act();
    }
    return syscall(SYS_pread64, descriptor, buffer, count, offset);
}

static void roll_back(void)
{
    uint64_t verifier = volume_write_verifier(lone->site);
    site_enter(lone->site);
    store_set_number(lone->site->store, "test", 1);
    sql_run(lone->site->store, "INSERT INTO settings (key, value) VALUES (NULL, NULL)", "");
    assert_int_not_equal(site_leave(lone->site, NULL), 0);
    assert_int_not_equal(volume_write_verifier(lone->site), verifier);
}

static void read_through_a_rollback(bool is_being_written)
{
    lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    const char *bytes = scratch_noise(1, FILE_SIZE);
    lone_write_bytes(lone, "/f", bytes, FILE_SIZE);
    struct handle file = lone_find(lone, "/f").handle;
    if (is_being_written) {
        assert_int_equal(
            volume_write(&lone->call, file, 0, bytes, 1, false, &(struct transition){0}), 0);
    }
    char *buffer = scratch_keep(g_malloc(FILE_SIZE), g_free);
    size_t count = FILE_SIZE;
    meanwhile = roll_back;
    assert_int_equal(volume_read(&lone->call, file, 0, buffer, &count, &(struct attributes){0}), 0);
    assert_true(meanwhile == NULL);
    assert_int_equal(count, FILE_SIZE);
    assert_memory_equal(buffer, bytes, FILE_SIZE);
}

static void a_read_outlasts_a_rollback(void **state G_GNUC_UNUSED)
{
    read_through_a_rollback(false);
}

static void and_one_that_cancels_the_writes_to_its_file(void **state G_GNUC_UNUSED)
{
    read_through_a_rollback(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_read_outlasts_a_rollback, scratch_teardown),
        cmocka_unit_test_teardown(and_one_that_cancels_the_writes_to_its_file, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
