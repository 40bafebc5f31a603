/* Scheduling and termination, on two sites in one thread, with a clock and a resolver of ours. */
#include "replica/admin.h"
#include "resolvers/turns.h"
#include "tests/sync/bench.h"

struct judge {
    struct end *end;
    struct turns *turns;
    struct court court;
};

static unsigned runs;
static int failure;
static void (*meanwhile)(void);
static struct bench *bench;

/* Gives other bytes on every run. */
static GBytes *merge(struct sandbox *sandbox G_GNUC_UNUSED,
                     const struct sandbox_terms *terms G_GNUC_UNUSED,
                     const char *name G_GNUC_UNUSED,
                     const struct builtin_input *input G_GNUC_UNUSED, GError **error)
{
    char *text = scratch_printf("run %u", ++runs);
    if (meanwhile != NULL) {
        meanwhile();
        meanwhile = NULL;
    }
    if (failure != 0) {
        error_set(error, failure, "no");
        return NULL;
    }
    return g_bytes_new(text, strlen(text));
}

static struct judge *judge_at(struct end *end)
{
    static const struct runner runner = {.merge = merge};
    struct judge *judge = scratch_keep(g_new0(struct judge, 1), g_free);
    judge->end = end;
    judge->turns = scratch_keep(turns_new(end->site, NULL, NULL), (GDestroyNotify)turns_free);
    judge->court = (struct court){
        .site = end->site,
        .rulebook = scratch_keep(rulebook_new(end->site, NULL), (GDestroyNotify)rulebook_free),
        .runner = &runner,
        .settings.enabled = true,
    };
    return judge;
}

/* Returns how long the queue then says that it can sleep. */
static int64_t work_off(struct judge *judge)
{
    int64_t wait = 0;
    for (struct turn turn; turns_take(judge->turns, &turn, &wait);) {
        turns_return(judge->turns, &turn, trial_run(&judge->court, turn.conflict, turn.patience));
    }
    return wait;
}

static struct handle find(struct end *end, const char *path)
{
    struct found found;
    assert_int_equal(volume_walk(&(struct volume_call){.site = end->site}, "home", path, &found),
                     0);
    return found.handle;
}

static void overwrite(struct end *end, const char *text, bool seals)
{
    struct volume_call call = {.site = end->site};
    struct transition change;
    struct new_attributes cut = {.fields = SET_SIZE, .size = strlen(text)};
    assert_int_equal(volume_setattr(&call, find(end, "f"), &cut, NULL, &change), 0);
    assert_int_equal(volume_write(&call, find(end, "f"), 0, text, strlen(text), false, &change), 0);
    assert_true(!seals || site_seal(end->site, NULL));
}

static void save_by_rename(struct end *end, const char *text)
{
    struct transition change;
    end_write(end, "new", text, strlen(text));
    assert_int_equal(volume_rename(&(struct volume_call){.site = end->site}, find(end, ""), "new",
                                   find(end, ""), "f", &change, &change),
                     0);
}

static const char *read_handle(struct end *end, struct handle file)
{
    char text[32];
    size_t count = sizeof text;
    struct attributes attributes;
    assert_int_equal(
        volume_read(&(struct volume_call){.site = end->site}, file, 0, text, &count, &attributes),
        0);
    return scratch_printf("%.*s", (int)count, text);
}

static const char *shown(struct end *end)
{
    return read_handle(end, find(end, "f"));
}

static json_t *open_conflicts(struct end *end)
{
    return scratch_keep(admin_conflicts(end->site, NULL, false, NULL), (GDestroyNotify)json_decref);
}

static bool waits(struct end *end)
{
    return json_is_true(json_object_get(json_array_get(open_conflicts(end), 0), "waiting"));
}

static int diverge(void **state G_GNUC_UNUSED)
{
    runs = 0;
    failure = 0;
    bench = bench_start((struct engine_options){0});
    end_write(&bench->a, "f", "base", 4);
    bench_run(bench, 5 * SECOND);
    overwrite(&bench->a, "a", true);
    overwrite(&bench->b, "b", true);
    bench_run(bench, 5 * SECOND);
    return json_array_size(open_conflicts(&bench->b)) != 1;
}

static void a_failure_pauses_for_five_minutes_and_then_for_longer(void **state G_GNUC_UNUSED)
{
    struct judge *judge = judge_at(&bench->a);
    failure = ETIMEDOUT;
    assert_false(waits(&bench->a));
    assert_int_equal(work_off(judge), 5 * MINUTE);
    assert_true(waits(&bench->a));
    bench->now += 5 * MINUTE - SECOND;
    overwrite(&bench->a, "again", true);
    work_off(judge);
    assert_int_equal(runs, 1);
    static const unsigned expected[] = {2, 2, 3, 3, 3, 3, 4};
    bench->now += SECOND;
    for (size_t index = 0; index < G_N_ELEMENTS(expected); index++) {
        int64_t wait = work_off(judge);
        assert_int_equal(runs, expected[index]);
        bench->now += wait;
    }
}

static void what_a_built_in_declined_it_sees_again_only_when_changed(void **state G_GNUC_UNUSED)
{
    struct judge *judge = judge_at(&bench->a);
    failure = ERROR_DECLINED;
    bench->now += work_off(judge);
    work_off(judge);
    assert_int_equal(runs, 1);
    failure = 0;
    overwrite(&bench->a, "again", true);
    work_off(judge);
    assert_string_equal(shown(&bench->a), "run 2");
}

static void write_without_commit(void)
{
    overwrite(&bench->a, "x", false);
}

static void a_write_that_is_not_even_committed_voids_the_result(void **state G_GNUC_UNUSED)
{
    struct judge *judge = judge_at(&bench->a);
    meanwhile = write_without_commit;
    work_off(judge);
    assert_string_equal(shown(&bench->a), "x");
    assert_false(waits(&bench->a));
    for (int second = 0; second < 40; second++) {
        bench->now += SECOND;
        work_off(judge);
    }
    assert_int_equal(runs, 1);
    assert_true(waits(&bench->a));
    assert_true(site_seal(bench->a.site, NULL));
    work_off(judge);
    assert_string_equal(shown(&bench->a), "run 2");
}

static void expect_agreement(void)
{
    bench_run(bench, 5 * SECOND);
    assert_string_equal(shown(&bench->a), shown(&bench->b));
    assert_int_equal(json_array_size(open_conflicts(&bench->a)), 0);
    assert_int_equal(json_array_size(open_conflicts(&bench->b)), 0);
    assert_int_equal(runs, 2);
}

static void of_two_results_one_stays_under_the_same_handles(void **state G_GNUC_UNUSED)
{
    struct handle at_a = find(&bench->a, "f");
    struct handle at_b = find(&bench->b, "f");
    work_off(judge_at(&bench->a));
    work_off(judge_at(&bench->b));
    assert_string_not_equal(shown(&bench->a), shown(&bench->b));
    expect_agreement();
    assert_string_equal(read_handle(&bench->a, at_a), read_handle(&bench->b, at_b));

    json_t *log =
        scratch_keep(admin_conflicts(bench->a.site, NULL, true, NULL), (GDestroyNotify)json_decref);
    assert_int_equal(json_array_size(log), 1);
    const char *id = json_string_value(json_object_get(json_array_get(log, 0), "id"));
    assert_true(admin_resolve(bench->a.site, id, &(struct resolution){.kind = RESOLVE_UNDO}, NULL));
    assert_string_equal(shown(&bench->a), "a");
}

static void an_edit_of_one_result_outdoes_the_other(void **state G_GNUC_UNUSED)
{
    work_off(judge_at(&bench->a));
    work_off(judge_at(&bench->b));
    overwrite(&bench->a, "edit", true);
    overwrite(&bench->a, "another", true);
    expect_agreement();
    assert_string_equal(shown(&bench->b), "another");
}

static void so_does_a_save_by_rename(void **state G_GNUC_UNUSED)
{
    work_off(judge_at(&bench->a));
    work_off(judge_at(&bench->b));
    save_by_rename(&bench->b, "edit");
    save_by_rename(&bench->b, "another");
    expect_agreement();
    assert_string_equal(shown(&bench->a), "another");
}

/* Against either input as the base, a merge would bring back what one of the edits took out. */
static void edits_of_both_results_wait_for_a_person(void **state G_GNUC_UNUSED)
{
    struct judge *judge = judge_at(&bench->a);
    work_off(judge);
    work_off(judge_at(&bench->b));
    overwrite(&bench->a, "at a", true);
    overwrite(&bench->b, "at b", true);
    bench_run(bench, 5 * SECOND);
    work_off(judge);
    assert_string_equal(shown(&bench->a), "at a");
    assert_string_equal(shown(&bench->b), "at b");
    assert_true(waits(&bench->a));
}

static void later_edits_of_a_result_are_merged_again(void **state G_GNUC_UNUSED)
{
    struct judge *judge = judge_at(&bench->a);
    work_off(judge);
    work_off(judge_at(&bench->b));
    expect_agreement();
    overwrite(&bench->a, "at a", true);
    save_by_rename(&bench->b, "at b");
    bench_run(bench, 5 * SECOND);
    work_off(judge);
    assert_string_equal(shown(&bench->a), "run 3");
}

static void link_as(struct end *end, const char *name)
{
    struct attributes attributes;
    struct transition change;
    assert_int_equal(volume_link(&(struct volume_call){.site = end->site}, find(end, "f"),
                                 find(end, ""), name, &attributes, &change),
                     0);
}

static void two_sites_keep_both_with_hard_links_alike(void **state G_GNUC_UNUSED)
{
    struct judge *at_a = judge_at(&bench->a);
    struct judge *at_b = judge_at(&bench->b);
    work_off(at_a);
    bench_run(bench, 5 * SECOND);
    struct volume_options options = {.policy = &(enum volume_policy){POLICY_KEEP_BOTH}};
    assert_true(site_set_volume(bench->a.site, "home", &options, NULL));
    link_as(&bench->a, "g");
    link_as(&bench->b, "h");
    overwrite(&bench->a, "of a", true);
    overwrite(&bench->b, "of b", true);
    bench_run(bench, 5 * SECOND);
    failure = ERROR_DECLINED;
    work_off(at_a);
    work_off(at_b);
    bench_run(bench, 5 * SECOND);
    for (struct end *end = &bench->a; end != NULL; end = end == &bench->a ? &bench->b : NULL) {
        assert_int_equal(json_array_size(open_conflicts(end)), 0);
        assert_string_equal(read_handle(end, find(end, "g")), "of a");
        assert_string_equal(read_handle(end, find(end, "h")), "of b");
    }
}

#define turns_test(test) cmocka_unit_test_setup_teardown(test, diverge, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        turns_test(a_failure_pauses_for_five_minutes_and_then_for_longer),
        turns_test(what_a_built_in_declined_it_sees_again_only_when_changed),
        turns_test(a_write_that_is_not_even_committed_voids_the_result),
        turns_test(of_two_results_one_stays_under_the_same_handles),
        turns_test(an_edit_of_one_result_outdoes_the_other),
        turns_test(so_does_a_save_by_rename),
        turns_test(edits_of_both_results_wait_for_a_person),
        turns_test(later_edits_of_a_result_are_merged_again),
        turns_test(two_sites_keep_both_with_hard_links_alike),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
