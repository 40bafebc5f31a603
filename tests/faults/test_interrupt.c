/* Work whose time grows with the volume gives way to a stop, and leaves nothing half done. */
#include "replica/admin.h"
#include "tests/faults/picture.h"
#include "tests/sync/bench.h"

#define FILES 1000

static void make_files(struct end *end, int count)
{
    struct volume_call call = {.site = end->site};
    struct found root;
    assert_int_equal(volume_walk(&call, "home", "/", &root), 0);
    for (int index = 0; index < count; index++) {
        assert_int_equal(volume_create(&call, root.handle, scratch_printf("%d", index),
                                       &(struct new_file){.type = FILE_REGULAR}, &(struct found){0},
                                       &(struct transition){0}),
                         0);
    }
}

static void restart(struct end *end)
{
    end_close(end, true);
    assert_true(end_open(end, NULL));
}

static void assert_stopping(GError **error)
{
    assert_non_null(*error);
    assert_contains((*error)->message, "is stopping");
    g_clear_error(error);
}

static void checks_and_backups_end_early(void **state G_GNUC_UNUSED)
{
    struct end *a = &bench_new((struct engine_options){0})->a;
    const char *backup = scratch_directory();
    GError *error = NULL;
    make_files(a, FILES);
    site_interrupt(a->site);
    uint64_t verifier = volume_write_verifier(a->site);
    assert_null(admin_fsck(a->site, true, &error));
    assert_stopping(&error);
    /* It was rolled back, and so did not run to its end. */
    assert_int_not_equal(volume_write_verifier(a->site), verifier);
    assert_false(site_backup(a->site, backup, &error));
    assert_stopping(&error);
    assert_int_equal(remove(backup), 0);

    /* The files had not been flushed when the check began. */
    restart(a);
    assert_true(end_has(a, scratch_printf("%d", FILES - 1)));
    assert_null(picture_problems(a->site));
}

static void a_small_merge_finishes_and_a_large_one_is_taken_back(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    site_interrupt(bench->b.site);
    end_write(&bench->a, "small", "text", 4);
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    assert_true(end_has(&bench->b, "small"));

    make_files(&bench->a, FILES);
    struct task *task = engine_sync_now(bench->b.engine, NULL);
    while (!task_is_done(task)) {
        bench_step(bench);
    }
    GError *error = NULL;
    assert_null(task_finish(task, &error));
    assert_stopping(&error);
    restart(&bench->b);
    assert_false(end_has(&bench->b, "0"));
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    assert_true(end_has(&bench->b, "0"));
    assert_null(picture_problems(bench->b.site));
}

static void a_stop_takes_back_no_relaxed_change(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    struct site_settings settings = SITE_SETTINGS_DEFAULT;
    settings.relaxed = true;
    site_configure(bench->b.site, &settings);
    site_interrupt(bench->b.site);
    make_files(&bench->a, FILES);
    struct volume_call call = {.site = bench->b.site};
    struct found root;
    assert_int_equal(volume_walk(&call, "home", "/", &root), 0);
    int made = 0;
    for (; !end_has(&bench->b, "0") && made < 100; made++) {
        assert_int_equal(volume_create(&call, root.handle, scratch_printf("b%d", made),
                                       &(struct new_file){.type = FILE_REGULAR}, &(struct found){0},
                                       &(struct transition){0}),
                         0);
        bench_step(bench);
    }
    restart(&bench->b);
    while (made-- > 0) {
        assert_true(end_has(&bench->b, scratch_printf("b%d", made)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(checks_and_backups_end_early, scratch_teardown),
        cmocka_unit_test_teardown(a_small_merge_finishes_and_a_large_one_is_taken_back,
                                  scratch_teardown),
        cmocka_unit_test_teardown(a_stop_takes_back_no_relaxed_change, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
