/* Running plans in child processes, so that a crash or a hang of the product is a result too. */
#ifndef BANYAN_TESTS_SIMULATION_TRIAL_H
#define BANYAN_TESTS_SIMULATION_TRIAL_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* Shared with the child, which fills it in as it goes. */
struct trial {
    uint64_t next_seed;
    guint first_deleted; /* while shrinking */
    char check[128];     /* that failed; empty if none did */
    char steps[1 << 18]; /* of the latest plan, as far as it got, with the paths that were picked */
    size_t steps_length;
};

enum trial_output {
    TRIAL_SILENT,
    TRIAL_FAILURE, /* the details of a failure, and every site's state then */
    TRIAL_TRACE,   /* also each step, each state between steps, and the sites' logs */
};

struct trial *trial_new(void);
void trial_free(struct trial *trial);

/* Both return whether every check held. */
bool trial_run_plan(struct trial *trial, const GPtrArray *plan, enum trial_output output);

/* Runs from trial->next_seed on, until a seed fails, `last` is passed or `deadline` has come. */
bool trial_run_seeds(struct trial *trial, uint64_t last, uint64_t stride, int64_t deadline);

/* After a failure: a plan that fails the same check, and from which no step can be deleted. */
GPtrArray *trial_shrink(struct trial *trial);

#endif
