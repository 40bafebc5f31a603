/* `banyan forecast`, without a daemon. */
#include "tests/support/harness.h"

#include <math.h>

static bool is_near(json_t *value, const char *path, double expected)
{
    return json_is_number(json_at(value, path)) &&
           fabs(json_number_value(json_at(value, path)) - expected) < 5e-7;
}

static void one_case_is_an_object_and_a_sweep_an_array(void **state G_GNUC_UNUSED)
{
    json_t *one = banyan_json(NULL, "forecast", "--replicas", "3", "--update-share", "0.5");
    assert_int_equal(json_number_at(one, "states"), 8);
    assert_true(is_near(one, "conflict_rate", 0.153333));

    json_t *sweep = banyan_json(NULL, "forecast", "--replicas", "2:4");
    assert_int_equal(json_array_size(sweep), 3 * 19);
    assert_true(is_near(sweep, "9.conflict_rate", 0.083333));
    assert_true(is_near(sweep, "56.update_share", 0.95));
    assert_int_equal(json_number_at(sweep, "56.states"), 27);
}

static void csv_has_a_line_for_each_case(void **state G_GNUC_UNUSED)
{
    assert_string_equal(
        banyan_ok(NULL, "forecast", "--replicas", "2", "--update-share", "0:1:0.5,0.75", "--csv"),
        "replicas,update_share,states,conflict_rate\n"
        "2,0,3,0\n"
        "2,0.5,3,0.08333333333\n"
        "2,1,3,0\n"
        "2,0.75,3,0.1125\n");
}

/* 24 updates and 24 reconciliations a day, and one event in twelve is a conflict. */
static void an_interval_gives_conflicts_a_day(void **state G_GNUC_UNUSED)
{
    assert_contains(
        banyan_ok(NULL, "forecast", "--replicas", "2", "--interval", "1h", "--updates", "12"),
        "REPLICAS  STATES  INTERVAL  UPDATE SHARE  CONFLICT RATE  CONFLICTS A DAY\n"
        "2         3       3600s     0.5           0.083333       4\n");
}

#define SIMULATE "forecast", "--simulate", "--events", "1000", "--replicas"

static void a_simulation_follows_its_rule_and_seed(void **state G_GNUC_UNUSED)
{
    json_t *classic = banyan_json(NULL, SIMULATE, "8", "--load", "week", "--classic");
    assert_true(json_number_at(classic, "identical_conflicts") > 0);
    json_t *first = banyan_json(NULL, SIMULATE, "8", "--load", "week");
    assert_true(is_near(first, "identical_conflict_rate", 0));
    assert_true(json_number_value(json_at(first, "conflict_rate_margin")) > 0);
    assert_true(json_equal(first, banyan_json(NULL, SIMULATE, "8", "--load=week", "--seed=1")));
    json_t *other = banyan_json(NULL, SIMULATE, "8", "--load=week", "--seed=2");
    assert_int_not_equal(json_number_at(first, "conflicts"), json_number_at(other, "conflicts"));
}

static void what_is_out_of_range_is_refused(void **state G_GNUC_UNUSED)
{
    static const char *const refusals[][2] = {
        {"--update-share=0.5", "replicas is missing"},
        {"--replicas=1", "from 2 to 100"},
        {"--replicas=101 --simulate", "from 2 to 100"},
        {"--replicas=2.5", "whole numbers"},
        {"--replicas=5:3", "cannot be '5:3'"},
        {"--replicas=3,", "cannot be '3,'"},
        {"--replicas=2,11", "reaches 10 replicas; add --simulate"},
        {"--replicas=3 --update-share=1.5", "from 0 to 1"},
        {"--replicas=3 --update-share -0.1", "from 0 to 1"},
        {"--replicas=3 --update-share=nan", "from 0 to 1"},
        {"--replicas=3 --update-share=", "from 0 to 1"},
        {"--replicas=3 --update-share=0:1:0", "from 0 to 1"},
        {"--replicas=3 --update-share=0:1:1e-300", "more than 1000 values"},
        {"--replicas=3 --interval=0s --updates=1", "from 1s to 365d"},
        {"--replicas=3 --interval=1h", "only with --updates"},
        {"--replicas=3 --classic", "only with --simulate"},
        {"--replicas=3 --csv --json", "does not go with --json"},
        {"--replicas=3 --simulate --load=month", "uniform|locality|week"},
        {"--replicas=3 --simulate --load=week --update-share=0.5", "its own rates"},
        {"--replicas=3 --simulate --events=0", "from 1000"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(refusals); index++) {
        g_auto(GStrv) words =
            g_strsplit(scratch_printf("forecast %s", refusals[index][0]), " ", -1);
        struct outcome outcome = command_expect(2, command_words(NULL, (const char **)words));
        assert_contains(outcome.err, refusals[index][1]);
        assert_string_equal(outcome.out, "");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(one_case_is_an_object_and_a_sweep_an_array),
        harness_test(csv_has_a_line_for_each_case),
        harness_test(an_interval_gives_conflicts_a_day),
        harness_test(a_simulation_follows_its_rule_and_seed),
        harness_test(what_is_out_of_range_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
