/* The long transaction, group commit, checkpoints, and flushes that fail. */
#include "tests/store/disk.h"
#include "tests/store/fixture.h"

#include <sys/stat.h>

struct calls {
    struct store *store;
    uint64_t held_back;
    int rollbacks;
    int tidy_requests;
};

static void write_held_back(void *context)
{
    struct calls *calls = context;
    if (calls->held_back != 0) {
        store_set_number(calls->store, "held", calls->held_back);
        calls->held_back = 0;
    }
}

static void count_rollback(void *context)
{
    ((struct calls *)context)->rollbacks++;
}

static void count_tidy_request(void *context)
{
    ((struct calls *)context)->tidy_requests++;
}

static struct calls *watch_calls(struct store *store)
{
    struct calls *calls = scratch_keep(g_new0(struct calls, 1), g_free);
    calls->store = store;
    store_set_hooks(store, &(struct store_hooks){.before_commit = write_held_back,
                                                 .after_rollback = count_rollback,
                                                 .tidy_due = count_tidy_request,
                                                 .context = calls});
    return calls;
}

static uint64_t put(struct store *store, const char *key, uint64_t value)
{
    uint64_t ticket = 0;
    store_begin(store, STORE_WRITE);
    store_set_number(store, key, value);
    store_end(store, &ticket);
    return ticket;
}

static uint64_t get(struct store *store, const char *key)
{
    store_begin(store, STORE_READ);
    uint64_t value = store_get_number(store, key);
    assert_int_equal(store_end(store, NULL), 0);
    return value;
}

static bool is_dirty(struct store *store)
{
    store_begin(store, STORE_READ);
    bool dirty = store_is_dirty(store);
    store_end(store, NULL);
    return dirty;
}

static char *trouble(struct store *store)
{
    store_begin(store, STORE_READ);
    char *text = scratch_keep(g_strdup(store_trouble(store)), g_free);
    store_end(store, NULL);
    return text;
}

static void a_crash_keeps_just_what_was_flushed(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    watch_calls(store)->held_back = 7;
    uint64_t ticket = put(store, "flushed", 1);
    assert_true(is_dirty(store));
    assert_int_equal(store_flush(store, ticket), 0);
    assert_false(is_dirty(store));
    put(store, "open", 2);
    assert_int_equal(get(store, "open"), 2);
    fixture_close(store, false);

    store = fixture_open(directory);
    assert_int_equal(get(store, "flushed"), 1);
    assert_int_equal(get(store, "held"), 7);
    assert_int_equal(get(store, "open"), 0);
}

static void a_failure_rolls_back_for_everyone(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    struct calls *calls = watch_calls(store);
    assert_int_equal(file_write(store, 1, 0, "kept", 4), 0);
    uint64_t durable = put(store, "value", 1);
    assert_int_equal(store_flush(store, durable), 0);
    uint64_t lost = put(store, "value", 2);

    store_begin(store, STORE_WRITE);
    struct content content = content_from_bytes(store, TEST_VOLUME, "lost", 4);
    file_set(store, 1, &content);
    sql_run(store, "INSERT INTO nowhere VALUES (1)", "");
    assert_int_equal(store_get_number(store, "value"), 0);
    assert_int_equal(store_end(store, NULL), EIO);
    assert_int_equal(calls->rollbacks, 1);
    assert_int_equal(get(store, "value"), 1);
    assert_contains(trouble(store), "nowhere");

    assert_int_equal(store_flush(store, put(store, "value", 3)), 0);
    assert_null(trouble(store));
    assert_int_equal(store_flush(store, lost), EIO);
    assert_int_equal(store_flush(store, durable), 0);
    assert_file(store, 1, "kept", 4);
    assert_sound(store);
}

struct flusher {
    struct store *store;
    uint64_t ticket;
    GThread *thread;
    int code;
};

static void *run_flusher(void *context)
{
    struct flusher *flusher = context;
    flusher->code = store_flush(flusher->store, flusher->ticket);
    return NULL;
}

static void waiting_threads_share_a_flush(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    disk_hold("-wal");
    struct flusher flushers[9];
    for (size_t index = 0; index < G_N_ELEMENTS(flushers); index++) {
        flushers[index] =
            (struct flusher){.store = store, .ticket = put(store, "value", index + 1)};
        flushers[index].thread = g_thread_new(NULL, run_flusher, &flushers[index]);
        WAIT_UNTIL(disk_arrivals() == 1);
        /* The first flush is still under way, and holds up neither reads nor writes. */
        assert_int_equal(get(store, "value"), index + 1);
    }
    disk_release(0);
    for (size_t index = 0; index < G_N_ELEMENTS(flushers); index++) {
        g_thread_join(flushers[index].thread);
        assert_int_equal(flushers[index].code, 0);
    }
    assert_int_equal(disk_arrivals(), 2);
}

static void a_failed_flush_ends_all_writing(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    assert_int_equal(file_write(store, 2, 0, scratch_noise(2, MIB), MIB), 0);
    disk_fail("-wal");
    assert_int_equal(file_truncate(store, 2, 0), EIO);
    disk_watch(NULL, NULL);
    assert_int_equal(store_flush(store, put(store, "value", 1)), EIO);
    assert_contains(trouble(store), "restart");
    assert_file(store, 1, scratch_noise(1, MIB), MIB);

    /* The removal may not have reached the disk, so its layer has to stay. */
    assert_false(store_tidy(store));
    assert_int_equal(g_strv_length(fixture_layers(directory)), 2);
    fixture_close(store, true);
    store = fixture_open(directory);
    assert_int_equal(store_flush(store, put(store, "value", 1)), 0);
    assert_sound(store);
}

static void an_old_copy_stays_until_the_new_one_is_durable(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    fixture_tidy(store);
    store_begin(store, STORE_WRITE);
    struct draft *draft = draft_new(store, TEST_VOLUME, &(struct content){0});
    draft_write(draft, 0, scratch_noise(1, MIB), MIB);
    assert_int_equal(file_save(store, 2, draft), 0);
    draft_unref(draft);
    store_end(store, NULL);
    disk_fail("-wal");
    fixture_tidy(store);
    assert_int_equal(g_strv_length(fixture_layers(directory)), 2);
}

static void a_failed_layer_keeps_the_writes_in_the_draft(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    store_begin(store, STORE_WRITE);
    struct draft *draft = draft_new(store, TEST_VOLUME, &(struct content){0});
    draft_write(draft, 0, scratch_noise(1, MIB), MIB);
    disk_fail("/layers/");
    assert_int_equal(file_save(store, 1, draft), EIO);
    assert_null(fixture_layers(directory)[0]);
    disk_watch(NULL, NULL);
    assert_int_equal(file_save(store, 1, draft), 0);
    draft_unref(draft);
    assert_int_equal(fixture_commit(store), 0);
    assert_file(store, 1, scratch_noise(1, MIB), MIB);
}

static int count_checkpoint(const char *path, void *count)
{
    *(int *)count += g_str_has_suffix(path, "banyan.db");
    return 0;
}

static void grow_log(struct store *store, uint32_t round)
{
    size_t length = 256 * KIB;
    store_begin(store, STORE_WRITE);
    store_set(store, "bulk", scratch_noise(round, length + round), length + round);
    assert_int_equal(fixture_commit(store), 0);
}

static uint64_t log_size(const char *directory)
{
    struct stat status;
    assert_int_equal(stat(scratch_printf("%s/banyan.db-wal", directory), &status), 0);
    return (uint64_t)status.st_size;
}

static void requests_leave_checkpoints_to_tidying(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(GIB);
    struct store *store = fixture_open(directory);
    struct calls *calls = watch_calls(store);
    int *checkpoints = scratch_keep(g_new0(int, 1), g_free);
    disk_watch(count_checkpoint, checkpoints);
    for (uint32_t round = 0; round < 100; round++) {
        int before = *checkpoints;
        grow_log(store, round);
        assert_int_equal(*checkpoints, before);
        if (calls->tidy_requests > 0) {
            fixture_tidy(store);
            calls->tidy_requests = 0;
        }
        assert_true(log_size(directory) <= 10 * MIB);
    }
    assert_true(*checkpoints > 0);
}

static void the_log_is_bounded_even_if_nobody_tidies(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(32 * MIB);
    struct store *store = fixture_open(directory);
    for (uint32_t round = 0; round < 60; round++) {
        grow_log(store, round);
        assert_true(log_size(directory) <= 10 * MIB);
    }
    fixture_tidy(store);
    assert_true(log_size(directory) <= 2 * MIB);
}

static void tidying_that_fails_does_not_spin(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    fixture_tamper(store, "DROP TABLE unused_ranges");
    struct calls *calls = watch_calls(store);
    assert_false(store_tidy(store));
    assert_true(calls->rollbacks > 0);
    assert_int_equal(calls->tidy_requests, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_crash_keeps_just_what_was_flushed),
        store_test(a_failure_rolls_back_for_everyone),
        store_test(waiting_threads_share_a_flush),
        store_test(a_failed_flush_ends_all_writing),
        store_test(an_old_copy_stays_until_the_new_one_is_durable),
        store_test(a_failed_layer_keeps_the_writes_in_the_draft),
        store_test(requests_leave_checkpoints_to_tidying),
        store_test(the_log_is_bounded_even_if_nobody_tidies),
        store_test(tidying_that_fails_does_not_spin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
