/* Reading and writing through drafts, against a plain model. */
#include "tests/store/disk.h"
#include "tests/store/fixture.h"
#include "tests/store/model.h"

#include <stdlib.h>

#define SEEDS 24
#define STEPS 60
#define WINDOW (2 * EDIT_BYTES_MAX)

/* Just below the sizes at which the tree gains a level, and below 4 GiB. */
static const uint64_t places[] = {
    0,
    4 * MIB - 3 * BLOCK_SIZE,
    256 * MIB - 3 * BLOCK_SIZE,
    4 * GIB - 3 * BLOCK_SIZE,
    16 * GIB - 3 * BLOCK_SIZE,
    (UINT64_C(1) << 58) - 3 * BLOCK_SIZE,
};

struct trial {
    uint32_t seed;
    struct store *store;
    struct draft *draft;
    GArray *model;
    uint8_t expected[WINDOW];
    uint8_t actual[WINDOW];
};

static void compare(struct trial *trial, struct draft *draft, uint64_t offset, size_t count)
{
    uint64_t size = model_size(trial->model);
    struct content content = file_get(trial->store, 1);
    offset = MIN(offset, size);
    count = MIN(count, size - offset);
    model_read(trial->model, offset, trial->expected, count);
    memset(trial->actual, 0x5a, count);
    int code = content_read(trial->store, &content, draft, offset, trial->actual, count, true);
    if (code == EWOULDBLOCK) {
        code = content_read(trial->store, &content, draft, offset, trial->actual, count, false);
    }
    if (code != 0 || size != (draft != NULL ? draft_size(draft) : content.size) ||
        memcmp(trial->expected, trial->actual, count) != 0) {
        test_fail("seed %u differs after %u edits (%s)", trial->seed, trial->model->len,
                  g_strerror(code));
    }
}

static void save(struct trial *trial)
{
    struct content saved;
    int code = draft_save(trial->draft, true, &saved);
    if (code == EWOULDBLOCK) {
        code = draft_save(trial->draft, false, &saved);
    }
    assert_int_equal(code, 0);
    assert_true(draft_is_clean(trial->draft));
    assert_int_equal(draft_buffered_total(trial->store), 0);
    file_set(trial->store, 1, &saved);
}

static size_t length_without_zeros(const uint8_t *bytes, size_t length)
{
    while (length > 0 && bytes[length - 1] == 0) {
        length--;
    }
    return length;
}

/* Writes the model's bytes afresh, and expects the same root, the same holes and the same use. */
static void compare_with_fresh_copy(struct trial *trial)
{
    struct content content = file_get(trial->store, 1);
    struct draft *copy = draft_new(trial->store, TEST_VOLUME, &(struct content){0});
    uint64_t used = 0;
    uint64_t searched = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(places); index++) {
        for (uint64_t at = places[index]; at < places[index] + WINDOW; at += BLOCK_SIZE) {
            model_read(trial->model, at, trial->expected, BLOCK_SIZE);
            size_t length = length_without_zeros(trial->expected, BLOCK_SIZE);
            draft_write(copy, at, trial->expected, length);
            used += length;
            if (length > 0) {
                assert_int_equal(content_seek_data(trial->store, &content, searched), at);
                searched = at + BLOCK_SIZE;
            }
        }
    }
    assert_int_equal(content_seek_data(trial->store, &content, searched), content.size);
    assert_int_equal(content_used(trial->store, &content), used);
    draft_truncate(copy, content.size);
    struct content fresh;
    assert_int_equal(draft_save(copy, false, &fresh), 0);
    draft_unref(copy);
    assert_true(content_equal(&fresh, &content));
}

static void take_step(struct trial *trial, GRand *random)
{
    size_t reach = 1 + trial->seed % G_N_ELEMENTS(places);
    uint64_t place = places[g_rand_int(random) % reach];
    struct edit edit = edit_random(random, place);
    edit_apply(&edit, trial->draft);
    g_array_append_val(trial->model, edit);
    if (g_rand_int_range(random, 0, 3) == 0) {
        save(trial);
    }
    if (g_rand_int_range(random, 0, 6) == 0) {
        assert_int_equal(fixture_commit(trial->store), 0);
        fixture_tidy(trial->store);
        store_begin(trial->store, STORE_WRITE);
    }
    uint64_t offset = place + g_rand_int(random) % EDIT_BYTES_MAX;
    compare(trial, trial->draft, offset, g_rand_int(random) % EDIT_BYTES_MAX);
}

static void run_trial(struct trial *trial)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(trial->seed);
    trial->model = model_new();
    store_begin(trial->store, STORE_WRITE);
    trial->draft = draft_new(trial->store, TEST_VOLUME, &(struct content){0});
    for (int step = 0; step < STEPS; step++) {
        take_step(trial, random);
    }
    save(trial);
    for (size_t index = 0; index < G_N_ELEMENTS(places); index++) {
        compare(trial, NULL, places[index], WINDOW);
    }
    compare_with_fresh_copy(trial);
    draft_unref(trial->draft);
    g_array_unref(trial->model);
    assert_int_equal(fixture_commit(trial->store), 0);
}

static void random_edits_match_the_model(void **state G_GNUC_UNUSED)
{
    const char *wanted = g_getenv("BANYAN_SEEDS");
    unsigned long seeds = wanted != NULL ? strtoul(wanted, NULL, 10) : SEEDS;
    char *directory = scratch_disk(GIB);
    struct trial *trial = scratch_keep(g_new0(struct trial, 1), g_free);
    trial->store = fixture_open(directory);
    for (trial->seed = 0; trial->seed < seeds; trial->seed++) {
        run_trial(trial);
        assert_sound(trial->store);
        assert_int_equal(file_truncate(trial->store, 1, 0), 0);
        fixture_tidy(trial->store);
        assert_int_equal(fixture_value(trial->store, "SELECT count(*) FROM blocks"), 0);
        assert_int_equal(fixture_value(trial->store, "SELECT count(*) FROM block_bytes"), 0);
        assert_null(fixture_layers(directory)[0]);
    }
}

static void the_last_possible_byte_can_be_written(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    assert_int_equal(file_write(store, 1, INT64_MAX - 3, "end", 3), 0);
    char bytes[5];
    assert_int_equal(file_read(store, 1, INT64_MAX - 5, bytes, 5), 0);
    assert_memory_equal(bytes, "\0\0end", 5);
    assert_int_equal(fixture_value(store, "SELECT count(*) FROM blocks"), BLOCK_LEVELS);
}

static void a_small_change_shares_all_other_blocks(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    uint8_t *bytes = scratch_noise(1, 8 * MIB);
    assert_int_equal(file_write(store, 1, 0, bytes, 8 * MIB), 0);
    assert_int_equal(file_write(store, 2, 0, bytes, 8 * MIB), 0);
    assert_int_equal(fixture_value(store, "SELECT count(*) FROM blocks"), 128 + 2 + 1);
    assert_int_equal(file_write(store, 2, 5 * MIB, "changed!", 8), 0);
    assert_int_equal(fixture_value(store, "SELECT count(*) FROM blocks"), 129 + 3 + 2);
    fixture_tidy(store);
    assert_file(store, 1, bytes, 8 * MIB);
}

static void a_small_file_needs_no_layer_and_no_wait(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    store_begin(store, STORE_WRITE);
    struct draft *draft = draft_new(store, TEST_VOLUME, &(struct content){0});
    draft_write(draft, 0, scratch_noise(1, 4 * KIB), 4 * KIB);
    assert_int_equal(draft_buffered(draft), 4 * KIB);
    struct content saved;
    assert_int_equal(draft_save(draft, true, &saved), 0);
    uint8_t bytes[4 * KIB];
    assert_int_equal(content_read(store, &saved, NULL, 0, bytes, sizeof bytes, true), 0);
    assert_memory_equal(bytes, scratch_noise(1, 4 * KIB), sizeof bytes);
    assert_null(fixture_layers(directory)[0]);

    draft_write(draft, 0, scratch_noise(1, MIB), MIB);
    assert_int_equal(draft_save(draft, true, &saved), EWOULDBLOCK);
    draft_unref(draft);
    assert_int_equal(draft_buffered_total(store), 0);
    store_end(store, NULL);
}

struct saver {
    struct store *store;
    struct draft *draft;
    GThread *thread;
    int code;
};

static void *run_saver(void *context)
{
    struct saver *saver = context;
    store_begin(saver->store, STORE_WRITE);
    saver->code = file_save(saver->store, 1, saver->draft);
    store_end(saver->store, NULL);
    return NULL;
}

/* Returns under the lock, while another thread's save of a mebibyte waits for the disk. */
static struct saver *start_slow_save(const char *directory)
{
    struct saver *saver = scratch_keep(g_new0(struct saver, 1), g_free);
    saver->store = fixture_open(directory);
    store_begin(saver->store, STORE_WRITE);
    saver->draft = draft_new(saver->store, TEST_VOLUME, &(struct content){0});
    draft_write(saver->draft, 0, scratch_noise(1, MIB), MIB);
    store_end(saver->store, NULL);
    disk_hold("/layers/");
    saver->thread = g_thread_new(NULL, run_saver, saver);
    WAIT_UNTIL(disk_arrivals() == 1);
    store_begin(saver->store, STORE_WRITE);
    return saver;
}

static void write_during_a_save(int outcome)
{
    struct saver *saver = start_slow_save(scratch_directory());
    uint8_t *expected = scratch_noise(1, MIB);
    draft_truncate(saver->draft, 100 * KIB);
    memset(expected + 100 * KIB, 0, MIB - 100 * KIB);
    draft_write(saver->draft, MIB - 1, "x", 1);
    expected[MIB - 1] = 'x';
    uint8_t *actual = scratch_noise(2, MIB);
    assert_int_equal(content_read(saver->store, NULL, saver->draft, 0, actual, MIB, true), 0);
    assert_true(memcmp(actual, expected, MIB) == 0);
    struct content saved;
    assert_int_equal(draft_save(saver->draft, true, &saved), EWOULDBLOCK);

    disk_release(outcome);
    assert_int_equal(file_save(saver->store, 1, saver->draft), 0);
    draft_unref(saver->draft);
    store_end(saver->store, NULL);
    g_thread_join(saver->thread);
    assert_int_equal(saver->code, outcome);
    assert_file(saver->store, 1, expected, MIB);
    assert_sound(saver->store);
}

static void writes_go_on_during_a_save(void **state G_GNUC_UNUSED)
{
    write_during_a_save(0);
}

static void writes_during_a_failed_save_stay_on_top(void **state G_GNUC_UNUSED)
{
    write_during_a_save(EIO);
}

static void a_cancelled_save_leaves_nothing(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct saver *saver = start_slow_save(directory);
    draft_cancel(saver->draft);
    draft_unref(saver->draft);
    store_end(saver->store, NULL);
    disk_release(0);
    g_thread_join(saver->thread);
    assert_int_equal(saver->code, ESTALE);
    assert_null(fixture_layers(directory)[0]);
    assert_int_equal(draft_buffered_total(saver->store), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(random_edits_match_the_model),
        store_test(the_last_possible_byte_can_be_written),
        store_test(a_small_change_shares_all_other_blocks),
        store_test(a_small_file_needs_no_layer_and_no_wait),
        store_test(writes_go_on_during_a_save),
        store_test(writes_during_a_failed_save_stay_on_top),
        store_test(a_cancelled_save_leaves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
