/* replica/model under the paper's loads. `make compare-forecast` does the same at full size. */
#include "replica/forecast/chain.h"
#include "replica/forecast/simulation.h"
#include "tests/support/scratch.h"

#include <math.h>

/* Figure 8 of the paper: two pairs resolve the same conflict, each without sight of the other. */
static struct copy *resolve_twice(enum rule rule)
{
    struct copy *copies = copies_new(4);
    copy_update(&copies[0]);
    copy_update(&copies[3]);
    assert_int_equal(copy_reconcile(&copies[0], &copies[1], rule), MEETING_QUIET);
    assert_int_equal(copy_reconcile(&copies[2], &copies[3], rule), MEETING_QUIET);
    assert_int_equal(copy_reconcile(&copies[0], &copies[3], rule), MEETING_CONFLICT);
    assert_int_equal(copy_reconcile(&copies[1], &copies[2], rule), MEETING_CONFLICT);
    return copies;
}

/* Figure 10. */
static void equal_resolutions_conflict_only_by_the_classic_rule(void **state G_GNUC_UNUSED)
{
    for (enum rule rule = RULE_BANYAN; rule <= RULE_CLASSIC; rule++) {
        enum meeting expected = rule == RULE_CLASSIC ? MEETING_IDENTICAL_CONFLICT : MEETING_QUIET;
        struct copy *copies = resolve_twice(rule);
        for (int round = 0; round < 3; round++) {
            assert_int_equal(copy_reconcile(&copies[0], &copies[1], rule), expected);
            assert_int_equal(copy_reconcile(&copies[2], &copies[3], rule), expected);
            assert_int_equal(copy_reconcile(&copies[0], &copies[3], rule), expected);
            assert_int_equal(copy_reconcile(&copies[1], &copies[2], rule), expected);
        }
        copies_free(copies, 4);
    }
}

static void an_edit_over_one_of_two_equal_resolutions_conflicts(void **state G_GNUC_UNUSED)
{
    struct copy *copies = resolve_twice(RULE_BANYAN);
    copy_update(&copies[0]);
    assert_int_equal(copy_reconcile(&copies[0], &copies[1], RULE_BANYAN), MEETING_CONFLICT);
    copies_free(copies, 4);
}

static double analysed(int replicas, double share)
{
    g_autoptr(chain_t) chain = chain_new(replicas);
    double rate = 0;
    assert_true(chain_conflict_rate(chain, share, &rate, NULL));
    return rate;
}

/*
 * One interval in ten should miss: 15 of 150, give or take 4. A bias in either method shows as
 * more, and so do intervals that are too narrow. Intervals that are too wide show as fewer.
 */
static void nine_intervals_in_ten_hold_the_analysis(void **state G_GNUC_UNUSED)
{
    struct simulation simulation = {.update_share = 0.5, .rule = RULE_CLASSIC, .events = 150};
    int misses = 0;
    for (simulation.replicas = 2; simulation.replicas <= 4; simulation.replicas++) {
        double rate = analysed(simulation.replicas, simulation.update_share);
        for (simulation.seed = 1; simulation.seed <= 50; simulation.seed++) {
            struct estimate estimate = simulation_run(&simulation).conflicts;
            misses += fabs(estimate.rate - rate) > estimate.margin;
        }
    }
    assert_in_range(misses, 5, 27);
}

static void seven_replicas_agree_with_the_analysis(void **state G_GNUC_UNUSED)
{
    struct simulation simulation = {7, 0.3, LOAD_UNIFORM, RULE_CLASSIC, .seed = 1, .events = 5000};
    struct estimate estimate = simulation_run(&simulation).conflicts;
    assert_true(estimate.margin < 0.02);
    assert_true(fabs(estimate.rate - analysed(7, 0.3)) < 2 * estimate.margin);
}

static void the_week_breeds_identical_conflicts_only_by_the_classic_rule(void **state G_GNUC_UNUSED)
{
    struct simulation simulation = {20, 0, LOAD_WEEK, RULE_CLASSIC, .seed = 1, .events = 1};
    struct findings classic = simulation_run(&simulation);
    assert_true(classic.identical.rate > classic.conflicts.rate / 4);
    simulation.rule = RULE_BANYAN;
    struct findings banyan = simulation_run(&simulation);
    assert_int_equal(banyan.identical.count, 0);
    assert_in_range(banyan.conflicts.count, 1, classic.conflicts.count - classic.identical.count);
}

static void locality_sends_nine_updates_in_ten_to_a_tenth(void **state G_GNUC_UNUSED)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    int updates[50] = {0};
    for (int draw = 0; draw < 45000; draw++) {
        updates[load_choose_writer(LOAD_LOCALITY, 50, random)]++;
    }
    for (int replica = 0; replica < 50; replica++) {
        int expected = replica < 5 ? 8100 : 100;
        assert_true(abs(updates[replica] - expected) < 4 * sqrt(expected));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(equal_resolutions_conflict_only_by_the_classic_rule),
        cmocka_unit_test(an_edit_over_one_of_two_equal_resolutions_conflicts),
        cmocka_unit_test(nine_intervals_in_ten_hold_the_analysis),
        cmocka_unit_test(seven_replicas_agree_with_the_analysis),
        cmocka_unit_test(the_week_breeds_identical_conflicts_only_by_the_classic_rule),
        cmocka_unit_test(locality_sends_nine_updates_in_ten_to_a_tenth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
