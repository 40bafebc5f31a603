/*
 * Power cuts and a failing disk, under a whole site. BANYAN_SEEDS=N runs N seeds, with faults that
 * lie closer together. An argument picks tests by a pattern.
 */
#include "tests/faults/copies.h"
#include "tests/faults/ordeal.h"

static unsigned seeds_asked(void)
{
    const char *text = g_getenv("BANYAN_SEEDS");
    return text != NULL ? (unsigned)g_ascii_strtoull(text, NULL, 10) : 0;
}

static void survive(struct ordeal_plan plan)
{
    unsigned faults = 0;
    unsigned cuts = 0;
    plan.stride = seeds_asked() > 0 ? MAX(plan.stride / 8, 1) : plan.stride;
    for (plan.seed = 1; plan.seed <= MAX(seeds_asked(), 1); plan.seed++) {
        struct ordeal_result result = ordeal_run(plan);
        if (result.failure != NULL) {
            test_fail("%s", result.failure);
        }
        faults += result.faults;
        cuts += result.cuts;
    }
    print_message("%u faults, %u power cuts\n", faults, cuts);
    assert_true(cuts > 0 && (faults > 0) == (plan.fault != FAULT_NONE));
}

static void power_cuts_at_every_flush(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.cuts_at_flushes = true});
}

static void each_kind_of_flush_is_missed_if_left_out(void **state G_GNUC_UNUSED)
{
    const char *const patterns[] = {"*-wal", "*.db", "*/layers/*", "*/layers", "*/data"};
    for (size_t index = 0; index < G_N_ELEMENTS(patterns); index++) {
        struct ordeal_plan plan = {.ignored = patterns[index]};
        assert_contains(ordeal_run(plan).failure, "power cut");
    }
}

static void failed_writes(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_WRITE, .stride = 8});
}

static void failed_reads(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_READ, .stride = 64});
}

static void failed_statements(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_STATEMENT, .stride = 40});
}

static void failed_flushes(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_FLUSH, .stride = 4});
}

static void a_full_disk(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_SPACE, .stride = 24});
}

static void survive_once(struct ordeal_plan plan)
{
    struct ordeal_result result = ordeal_run(plan);
    assert_null(result.failure);
    assert_true(result.faults > 0);
}

/* With this plan, each failed try of one write leaves more to give up. */
static void making_room_comes_to_an_end(void **state G_GNUC_UNUSED)
{
    survive_once((struct ordeal_plan){.seed = 10, .fault = FAULT_SPACE, .stride = 3});
}

/* With this plan, the first start dies between making the data directory and flushing it. */
static void a_directory_that_was_left_unflushed(void **state G_GNUC_UNUSED)
{
    survive_once((struct ordeal_plan){.seed = 8, .fault = FAULT_DEATH, .stride = 4});
}

static void kills_and_reboots(void **state G_GNUC_UNUSED)
{
    survive((struct ordeal_plan){.fault = FAULT_DEATH, .stride = 32});
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(power_cuts_at_every_flush, scratch_teardown),
        cmocka_unit_test_teardown(each_kind_of_flush_is_missed_if_left_out, scratch_teardown),
        cmocka_unit_test_teardown(failed_writes, scratch_teardown),
        cmocka_unit_test_teardown(failed_reads, scratch_teardown),
        cmocka_unit_test_teardown(failed_statements, scratch_teardown),
        cmocka_unit_test_teardown(failed_flushes, scratch_teardown),
        cmocka_unit_test_teardown(a_full_disk, scratch_teardown),
        cmocka_unit_test_teardown(making_room_comes_to_an_end, scratch_teardown),
        cmocka_unit_test_teardown(a_directory_that_was_left_unflushed, scratch_teardown),
        cmocka_unit_test_teardown(kills_and_reboots, scratch_teardown),
        cmocka_unit_test_teardown(a_replaced_file_is_old_or_new, scratch_teardown),
        cmocka_unit_test_teardown(a_backup_is_whole_or_absent, scratch_teardown),
    };
    cmocka_set_test_filter(count > 1 ? arguments[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
