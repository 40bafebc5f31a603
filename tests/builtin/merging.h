/* What the tests of the built-in resolvers share. Results last until the test ends. */
#ifndef BANYAN_TESTS_BUILTIN_MERGING_H
#define BANYAN_TESTS_BUILTIN_MERGING_H

#include "resolvers/builtin/builtin.h"
#include "tests/support/scratch.h"

#define merging_test(test) cmocka_unit_test_teardown(test, scratch_teardown)

struct outcome {
    GBytes *merged;     /* NULL if it declined */
    const char *text;   /* the same, as a string */
    const char *reason; /* "" if it merged */
};

GBytes *bytes_keep(GBytes *bytes);

/* NULL for NULL. */
GBytes *bytes_of(const char *text);

/* `rule` is a name and its arguments. Fails the test unless swapping the sides changes nothing. */
struct outcome merge(const char *rule, GBytes *base, GBytes *ours, GBytes *theirs);

/* `count` times $BANYAN_ROUNDS. */
int rounds(int count);

#endif
