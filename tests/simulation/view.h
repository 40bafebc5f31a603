/* Reading what a site shows, as a client would. */
#ifndef BANYAN_TESTS_SIMULATION_VIEW_H
#define BANYAN_TESTS_SIMULATION_VIEW_H

#include "tests/simulation/cluster.h"

/* The whole tree and the orphanage, with all bytes. NULL if the site exports no volume. */
struct tree *view_read(struct node *node);

struct handle view_handle(const struct node *node, const struct entry *entry);

/* The entry of `tree` that a directory's handle leads to now, or NULL. */
const struct entry *view_follow(struct node *node, const struct tree *tree,
                                const struct entry *directory);

#endif
