/* The largest analysis of `banyan forecast`. */
#include "tests/bench/figures.h"

#include <sys/resource.h>

static void ten_replicas_are_analysed(void **state G_GNUC_UNUSED)
{
    double start = figures_now();
    banyan_ok(NULL, "forecast", "--replicas", "10", "--update-share", "0.5");
    double seconds = figures_now() - start;
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_CHILDREN, &usage), 0);
    figures_heading("Forecast", "Banyan", "");
    figures_bound("Analysis of 10 replicas, s", seconds, 60);
    figures_bound("Its peak memory, MiB", (double)usage.ru_maxrss / KIBIBYTE, 2048);
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(ten_replicas_are_analysed)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
