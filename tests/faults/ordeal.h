/*
 * Runs the workload on the medium, as a client would that tries each step until it succeeds.
 * A first run without faults notes what the site shows after each step. From then on, whatever
 * happens, a site must show one of those states, none before the last that was acknowledged.
 */
#ifndef BANYAN_TESTS_FAULTS_ORDEAL_H
#define BANYAN_TESTS_FAULTS_ORDEAL_H

#include "tests/faults/calls.h"
#include "tests/support/scratch.h"

struct ordeal_plan {
    uint32_t seed;
    /* It strikes at a random call, within a reach that grows by `stride` with each attempt. */
    enum fault fault;
    unsigned stride;
    bool cuts_at_flushes; /* look at what a power cut would leave before every flush */
    const char *ignored;  /* for medium_ignore_flushes, with a cut after each step; or NULL */
};

struct ordeal_result {
    const char *failure; /* the first broken promise, or NULL */
    unsigned faults;
    unsigned cuts;
};

struct ordeal_result ordeal_run(struct ordeal_plan plan);

#endif
