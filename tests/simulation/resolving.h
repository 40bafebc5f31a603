/*
 * Automatic resolvers at every site: the product's queue, rules and commit, around a merge that
 * gives other bytes on every run. Each function does nothing in a cluster without resolvers.
 */
#ifndef BANYAN_TESTS_SIMULATION_RESOLVING_H
#define BANYAN_TESTS_SIMULATION_RESOLVING_H

#include "tests/simulation/cluster.h"

/* The values of the setting `resolvers`. */
enum {
    RESOLVERS_NONE,
    RESOLVERS_REVIEW,
    RESOLVERS_KEEP_BOTH,
};

void resolving_begin(struct cluster *cluster);
void resolving_end(struct cluster *cluster);

void resolving_start(struct node *node);
void resolving_stop(struct node *node);

/* Gives one conflict its turn, if node->resolve_at has come. */
void resolving_serve(struct node *node);

/* In a cluster at rest: no merged side is lost, and no conflict waits that should not. */
void resolving_check(struct cluster *cluster);

/* Where trials may have lacked bytes, brings on the periodic review. Returns whether it did. */
bool resolving_review(struct cluster *cluster);

#endif
