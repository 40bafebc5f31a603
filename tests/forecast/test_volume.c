/* From a volume's use to its chart. */
#include "replica/forecast/outlook.h"
#include "tests/console/http.h"

#include <math.h>

static double real_at(json_t *value, const char *path)
{
    assert_true(json_is_number(json_at(value, path)));
    return json_number_value(json_at(value, path));
}

static bool is_near(double value, double expected)
{
    return fabs(value / expected - 1) < 1e-6;
}

static json_t *report_on(struct usage usage)
{
    json_t *report = outlook_report(&usage, NULL);
    assert_non_null(report);
    return scratch_keep(report, (GDestroyNotify)json_delete);
}

/* In two days, each of ten files has 48 updates and as many reconciliations. */
static const struct usage busy = {.seconds = 2 * 86400,
                                  .sites = 2,
                                  .updates = 480,
                                  .files = 10,
                                  .conflicts = 6,
                                  .staleness = 3600};

static void the_curves_scale_the_model_to_the_volume(void **state G_GNUC_UNUSED)
{
    json_t *report = report_on(busy);
    assert_true(is_near(real_at(report, "measured.update_share"), 0.5));
    assert_true(is_near(real_at(report, "measured.conflicts_per_day"), 3));
    assert_true(is_near(real_at(report, "expected_per_day"), 10 * 48 / 12.0));
    assert_true(json_is_null(json_at(report, "note")));

    assert_true(is_near(real_at(report, "intervals.7"), 3600));
    assert_true(is_near(real_at(report, "curves.0.conflicts_per_day.7"), 10 * 48 / 12.0));
    /* Three sites make 36 updates and 72 reconciliations, and equation 12 gives 61/630. */
    assert_int_equal(json_number_at(report, "curves.1.sites"), 3);
    assert_true(is_near(real_at(report, "curves.1.conflicts_per_day.7"), 10 * 108 * 61 / 630.0));
}

static void what_cannot_be_told_is_said(void **state G_GNUC_UNUSED)
{
    json_t *idle = report_on((struct usage){.sites = 1, .staleness = -1});
    assert_int_equal(json_array_size(json_at(idle, "curves")), 0);
    assert_contains(json_text_at(idle, "note"), "No file has been updated");

    struct usage usage = busy;
    usage.sites = 1;
    json_t *alone = report_on(usage);
    assert_true(json_is_null(json_at(alone, "measured.interval_seconds")));
    assert_true(json_is_null(json_at(alone, "expected_per_day")));
    assert_true(real_at(alone, "curves.4.conflicts_per_day.0") > 0);

    usage.sites = 12;
    json_t *large = report_on(usage);
    assert_true(json_is_null(json_at(large, "expected_per_day")));
    assert_contains(json_text_at(large, "note"), "--replicas 12 --interval 3600s --updates 2");
}

static void write_everywhere(struct daemon *daemon, const char *path, const char *text)
{
    client_write(client_mount(daemon, "home"), path, text);
    banyan_ok(daemon, "sync");
}

static void the_route_measures_both_sites(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    banyan_ok(a, "volume", "create", "home");
    write_everywhere(a, "/old", "from before b had the volume");
    daemon_join("home", a, b);
    assert_int_equal(json_array_size(json_at(api_get(b, "forecast?volume=home"), "curves")), 0);

    write_everywhere(a, "/quiet", "one writer");
    write_everywhere(a, "/shared", "start");
    banyan_ok(b, "offline");
    write_everywhere(a, "/shared", "a's");
    write_everywhere(b, "/shared", "b's");
    banyan_ok(b, "online");
    banyan_ok(b, "sync");

    json_t *report = api_get(b, "forecast?volume=home");
    assert_int_equal(json_number_at(report, "measured.sites"), 2);
    assert_int_equal(json_number_at(report, "measured.files"), 2);
    assert_int_equal(json_number_at(report, "measured.conflicts"), 1);
    double days = real_at(report, "measured.seconds") / 86400;
    assert_true(is_near(real_at(report, "measured.updates_per_day"), 4 / days));
    assert_true(is_near(real_at(report, "measured.conflicts_per_day"), 1 / days));
    /* Equation 8, for two files with two updates each. */
    double l = 2 / days;
    double m = 86400 / real_at(report, "measured.interval_seconds");
    assert_true(
        is_near(real_at(report, "expected_per_day"), 2 * l * l * m / (l + 2 * m) / (l + m)));
    assert_int_equal(json_array_size(json_at(report, "curves")), 5);
    assert_contains(json_text_at(report, "assumptions.0"), "Every site is as likely");
    api_expect(404, b, "forecast?volume=other", NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_curves_scale_the_model_to_the_volume),
        harness_test(what_cannot_be_told_is_said),
        harness_test(the_route_measures_both_sites),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
