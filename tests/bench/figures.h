/* Timing, medians, and the rows that a benchmark prints. */
#ifndef BANYAN_TESTS_BENCH_FIGURES_H
#define BANYAN_TESTS_BENCH_FIGURES_H

#include "tests/support/harness.h"

#define KIBIBYTE 1024.0
#define SAMPLES_MAX 64
#define MEMORY_MAX 256 /* MiB, for a daemon at any load */

struct samples {
    unsigned count;
    double values[SAMPLES_MAX];
};

/* Seconds on a clock that never jumps. */
double figures_now(void);

/* How often each side is measured: BANYAN_ROUNDS, or 3. */
unsigned figures_rounds(void);

/* Whether to run a workload: its name contains BANYAN_ONLY, or that is not set. */
bool figures_wanted(const char *workload);

void samples_add(struct samples *samples, double value);
double samples_median(const struct samples *samples);

void figures_heading(const char *title, const char *ours, const char *theirs);

/* `ratio` is how many times better ours is. */
void figures_compare(const char *workload, double ours, double theirs, double ratio, double target);

/* A figure that should stay under `limit`. */
void figures_bound(const char *what, double value, double limit);

/* A number from /proc/PID/status, such as "VmHWM", of a running daemon. */
double figures_of_process(const struct daemon *daemon, const char *key);
double figures_peak_mebibytes(const struct daemon *daemon);

/* The processor time that a running daemon has used. */
double figures_cpu_seconds(const struct daemon *daemon);

/* What the files below `directory` take up on the disk. */
double figures_disk_bytes(const char *directory);

#endif
