/* The checks on each change of a site's tree that no client of that site asked for. */
#ifndef BANYAN_TESTS_SIMULATION_WATCH_H
#define BANYAN_TESTS_SIMULATION_WATCH_H

#include "tests/simulation/cluster.h"

/* Reads the tree again and checks it, if the site has told of a change. */
void watch_background(struct node *node);

/* The same, told or not. */
void watch_now(struct node *node);

/* After a start: the tree must be node->tree, or after a crash lack only uncommitted writes. */
void watch_start(struct node *node, bool crashed);

/* Puts `tree` in the place of node->tree, which is returned, and checks that caches would notice.
 */
struct tree *watch_replace(struct node *node, struct tree *tree);

/* Fails `check` with the two sides of a difference. */
G_NORETURN void watch_fail(const struct node *node, const char *check, const struct entry *expected,
                           const struct entry *shown);

#endif
