/*
 * A plan is the whole input of one run, as lines of text: the settings, then one line a step.
 *
 *     cluster seed=7 names=2 history=1 page_bytes=0 batch_blocks=0 defer_ms=0 audit_s=0
 *     1 B join A wait
 *     2 B put /a stable small
 *
 * A step's number seeds its random choices and its bytes, so it means the same when others are
 * deleted. A step that does not apply does nothing. A word such as ?file stands for a path that
 * is picked when the step runs.
 */
#ifndef BANYAN_TESTS_SIMULATION_PLAN_H
#define BANYAN_TESTS_SIMULATION_PLAN_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define SITES_MAX 8

/* From this seed on, pins, resolvers, site-local names, a read-only member and grafts all mix. */
#define FIRST_MIXED_SEED 3000000000U

struct settings {
    uint32_t seed;
    uint32_t names;     /* how many file names, and directory names, there are to pick from */
    uint32_t history;   /* 0 off, 1 on, 2 on under a tiny cap */
    uint32_t selective; /* a bit for each site that joins to store nothing; 0 if none ever unpins */
    /* For the engine; 0 is its default, but for defer_ms never. */
    uint32_t page_bytes;
    uint32_t batch_blocks;
    uint32_t defer_ms;
    uint32_t audit_s;
    uint32_t resolvers; /* 0 none, 1 at every site, 2 also the keep-both policy */
};

/* An array of strings. */
GPtrArray *plan_generate(uint32_t seed);

/* Leaves out empty lines and those that start with '#'. */
GPtrArray *plan_parse(const char *text);

/* Settings that the line leaves out are 0, but for `names` and `history`, which are 1. */
bool plan_read_settings(const char *line, struct settings *settings);

#endif
