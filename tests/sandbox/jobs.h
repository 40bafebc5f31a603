/* A sandbox with a trusted directory, and shell scripts to run in it. All goes with the test. */
#ifndef BANYAN_TESTS_SANDBOX_JOBS_H
#define BANYAN_TESTS_SANDBOX_JOBS_H

#include "resolvers/sandbox/sandbox.h"
#include "tests/support/scratch.h"

#define OWNER 4711

struct place {
    struct sandbox *sandbox;
    struct sandbox_terms terms;
    const char *trusted;
    const char *data; /* inside the trusted directory, which is the worst place for it */
};

struct ending {
    int code; /* 0 on success */
    const char *message;
    const char *output;
    GPtrArray *results;
};

struct place *place_new(void);

/* Returns `name`, which is now a trusted program. */
const char *place_install(const struct place *place, const char *name, const char *script);

struct ending place_run(const struct place *place, struct sandbox_job job);

/* Runs a bash script as a job of one step, whose result is the file "out". NULL runs "script". */
struct ending place_run_script(const struct place *place, const char *script);

/* Result `index` as a string, or NULL. */
const char *ending_result(struct ending ending, guint index);

/* A duration for `sleep` that no other process has among its arguments. */
const char *unique_duration(void);
bool is_sleeping(const char *duration);

#endif
