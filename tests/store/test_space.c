/* Disks that are really full, and space that comes back. */
#include "base/file.h"
#include "tests/store/fixture.h"

#include <fcntl.h>
#include <unistd.h>

#define DISK_BYTES (32 * MIB)
#define MANY_FILES 100000

static uint64_t free_bytes(struct store *store)
{
    store_begin(store, STORE_READ);
    uint64_t bytes = store_space(store).free_bytes;
    store_end(store, NULL);
    return bytes;
}

/* Different bytes for each file, out of one stretch of noise. */
static const uint8_t *bytes_of(const uint8_t *noise, uint64_t file)
{
    return noise + file;
}

static void count_rollback(void *count)
{
    ++*(int *)count;
}

static int *count_rollbacks(struct store *store)
{
    int *count = scratch_keep(g_new0(int, 1), g_free);
    store_set_hooks(store,
                    &(struct store_hooks){.after_rollback = count_rollback, .context = count});
    return count;
}

static void remove_and_refill(struct store *store, uint64_t files, size_t size,
                              const uint8_t *noise)
{
    for (uint64_t file = 0; file < files; file++) {
        assert_file(store, file, bytes_of(noise, file), size);
        assert_int_equal(file_truncate(store, file, 0), 0);
        store_tidy(store);
    }
    fixture_tidy(store);
    assert_int_equal(file_write(store, 0, 0, noise, MIB), 0);
    assert_file(store, 0, noise, MIB);
    assert_sound(store);
}

static void fill_by_writing(size_t size)
{
    char *directory = scratch_disk(DISK_BYTES);
    struct store *store = fixture_open(directory);
    const uint8_t *noise = scratch_noise(1, 2 * MIB);
    uint64_t files = 0;
    for (; free_bytes(store) >= size; files++) {
        assert_int_equal(file_write(store, files, 0, bytes_of(noise, files), size), 0);
    }
    assert_true(files * size > DISK_BYTES * 2 / 3);
    int code = 0;
    while ((code = file_write(store, files, 0, bytes_of(noise, files), size)) == 0) {
        files++;
    }
    assert_int_equal(code, ENOSPC);
    struct block block = {.bytes = noise, .length = BLOCK_SIZE};
    block_identify(&block);
    assert_int_equal(blocks_receive(store, TEST_VOLUME, 1, &block, 1), ENOSPC);

    fixture_close(store, false);
    store = fixture_open(directory);
    int *rollbacks = count_rollbacks(store);
    remove_and_refill(store, files, size, noise);
    assert_int_equal(*rollbacks, 0);
    assert_true(free_bytes(store) > DISK_BYTES * 2 / 3);
}

static void large_files_fill_the_disk(void **state G_GNUC_UNUSED)
{
    fill_by_writing(MIB);
}

static void small_files_fill_the_disk(void **state G_GNUC_UNUSED)
{
    fill_by_writing(30 * KIB);
}

/* Takes every free byte, as another program might. */
static char *hog(const char *disk)
{
    char *path = scratch_printf("%s/hog", disk);
    int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    assert_int_equal(
        file_write_at(descriptor, scratch_keep(g_malloc0(DISK_BYTES), g_free), DISK_BYTES, 0),
        ENOSPC);
    close(descriptor);
    return path;
}

static void fill_from_outside(uint64_t files, size_t size, bool restart)
{
    char *directory = scratch_disk(DISK_BYTES);
    struct store *store = fixture_open(directory);
    const uint8_t *noise = scratch_noise(1, 2 * MIB);
    for (uint64_t file = 0; file < files; file++) {
        assert_int_equal(file_write(store, file, 0, bytes_of(noise, file), size), 0);
        store_tidy(store);
    }
    hog(directory);
    if (restart) {
        fixture_close(store, false);
        store = fixture_open(directory);
    }
    int *rollbacks = count_rollbacks(store);
    assert_int_equal(file_write(store, files, 0, noise, size), ENOSPC);
    store_begin(store, STORE_READ);
    assert_contains(store_trouble(store), "the disk is full");
    store_end(store, NULL);
    remove_and_refill(store, files, size, noise);
    assert_int_equal(*rollbacks, 0);
}

static void removal_works_after_another_program_fills_the_disk(void **state G_GNUC_UNUSED)
{
    fill_from_outside(12, MIB, false);
    fill_from_outside(12, MIB, true);
    fill_from_outside(400, 30 * KIB, false);
    fill_from_outside(400, 30 * KIB, true);
}

static void a_commit_that_does_not_fit_loses_nothing_older(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(DISK_BYTES);
    struct store *store = fixture_open(directory);
    const uint8_t *noise = scratch_noise(1, 4 * MIB);
    assert_int_equal(file_write(store, 1, 0, noise, MIB), 0);
    store_begin(store, STORE_WRITE);
    struct draft *draft = draft_new(store, TEST_VOLUME, &(struct content){0});
    draft_write(draft, 0, noise + 1, MIB);
    assert_int_equal(file_save(store, 1, draft), 0);
    draft_unref(draft);
    char *path = hog(directory);
    store_set(store, "bulk", noise, 4 * MIB);
    assert_int_equal(fixture_commit(store), ENOSPC);

    fixture_tidy(store);
    assert_file(store, 1, noise, MIB);
    assert_int_equal(g_strv_length(fixture_layers(directory)), 1);
    unlink(path);
    assert_int_equal(file_write(store, 2, 0, noise + 2, MIB), 0);
    fixture_close(store, false);
    store = fixture_open(directory);
    assert_file(store, 1, noise, MIB);
    assert_sound(store);
}

static void a_file_can_be_cut_short_on_a_full_disk(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(DISK_BYTES);
    struct store *store = fixture_open(directory);
    const uint8_t *noise = scratch_noise(1, 12 * MIB);
    assert_int_equal(file_write(store, 1, 0, noise, 12 * MIB), 0);
    hog(directory);
    assert_int_equal(file_truncate(store, 1, MIB + 5), 0);
    fixture_tidy(store);
    assert_file(store, 1, noise, MIB + 5);
    assert_true(free_bytes(store) > 4 * MIB);
}

static void random_writes_to_an_image_take_bounded_space(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(2 * DISK_BYTES);
    struct store *store = fixture_open(directory);
    const uint8_t *noise = scratch_noise(1, MIB);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (uint64_t round = 0; round < 200; round++) {
        uint64_t offset = g_rand_int(random) % 20 * GIB + g_rand_int(random) % 4 * BLOCK_SIZE;
        assert_int_equal(file_write(store, 1, offset, noise + round, 4 * BLOCK_SIZE), 0);
        fixture_tidy(store);
    }
    uint64_t log_bytes = 4 * MIB;
    assert_true(fixture_disk_usage(directory) < 20 * 7 * BLOCK_SIZE + log_bytes + MIB);
}

static void set_many_files(struct store *store, size_t size)
{
    const uint8_t *noise = scratch_noise(1, MANY_FILES + size);
    for (uint64_t first = 0; first < MANY_FILES; first += 10000) {
        store_begin(store, STORE_WRITE);
        for (uint64_t file = first; file < first + 10000; file++) {
            struct content content =
                content_from_bytes(store, TEST_VOLUME, bytes_of(noise, file), size);
            file_set(store, file + 1, &content);
        }
        assert_int_equal(fixture_commit(store), 0);
    }
    fixture_tidy(store);
}

static void the_directory_shrinks_after_many_files_are_removed(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(GIB);
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 0, 0, "stays", 5), 0);
    uint64_t before = fixture_disk_usage(directory);
    set_many_files(store, 300);
    assert_true(fixture_disk_usage(directory) > before + 32 * MIB);
    set_many_files(store, 0);
    assert_in_range(fixture_disk_usage(directory), 0, before + before / 10 + 16 * MIB);
    assert_file(store, 0, "stays", 5);
    assert_sound(store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(large_files_fill_the_disk),
        store_test(small_files_fill_the_disk),
        store_test(removal_works_after_another_program_fills_the_disk),
        store_test(a_commit_that_does_not_fit_loses_nothing_older),
        store_test(a_file_can_be_cut_short_on_a_full_disk),
        store_test(random_writes_to_an_image_take_bounded_space),
        store_test(the_directory_shrinks_after_many_files_are_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
