#include "tests/bench/figures.h"

#include <stdio.h>
#include <time.h>

static double read_clock(clockid_t clock)
{
    struct timespec now;
    assert_int_equal(clock_gettime(clock, &now), 0);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

double figures_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

unsigned figures_rounds(void)
{
    const char *text = g_getenv("BANYAN_ROUNDS");
    return text != NULL ? CLAMP(strtoul(text, NULL, 10), 1, SAMPLES_MAX) : 3;
}

bool figures_wanted(const char *workload)
{
    const char *only = g_getenv("BANYAN_ONLY");
    return only == NULL || strstr(workload, only) != NULL;
}

void samples_add(struct samples *samples, double value)
{
    assert_true(samples->count < SAMPLES_MAX);
    samples->values[samples->count++] = value;
}

static int compare_values(const void *left, const void *right)
{
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

double samples_median(const struct samples *samples)
{
    struct samples sorted = *samples;
    assert_true(sorted.count > 0);
    qsort(sorted.values, sorted.count, sizeof(double), compare_values);
    return (sorted.values[(sorted.count - 1) / 2] + sorted.values[sorted.count / 2]) / 2;
}

static char *spell(double value)
{
    int decimals = (value < 100) + (value < 10) + (value < 1);
    return scratch_printf("%.*f", decimals, value);
}

void figures_heading(const char *title, const char *ours, const char *theirs)
{
    printf("\n%-52s %10s %10s %7s %7s\n", title, ours, theirs, *theirs != '\0' ? "ratio" : "",
           "target");
}

void figures_compare(const char *workload, double ours, double theirs, double ratio, double target)
{
    printf("%-52s %10s %10s %7.2f %7.2f%s\n", workload, spell(ours), spell(theirs), ratio, target,
           ratio < target ? "  missed" : "");
    (void)fflush(stdout);
}

void figures_bound(const char *what, double value, double limit)
{
    printf("%-52s %10s %18s %7s%s\n", what, spell(value), "under", spell(limit),
           value >= limit ? "  missed" : "");
    (void)fflush(stdout);
}

double figures_of_process(const struct daemon *daemon, const char *key)
{
    char *path = scratch_printf("/proc/%d/status", command_pid(daemon->process));
    const char *line = strstr(scratch_read(path, NULL), scratch_printf("\n%s:", key));
    assert_non_null(line);
    return strtod(line + strlen(key) + 2, NULL);
}

double figures_peak_mebibytes(const struct daemon *daemon)
{
    return figures_of_process(daemon, "VmHWM") / 1024;
}

double figures_cpu_seconds(const struct daemon *daemon)
{
    clockid_t clock = 0;
    assert_int_equal(clock_getcpuclockid(command_pid(daemon->process), &clock), 0);
    return read_clock(clock);
}

double figures_disk_bytes(const char *directory)
{
    return strtod(command_output(WORDS("du", "--summarize", "--block-size=1", directory)), NULL);
}
