/*
 * Versions that resolvers made. Each lists its inputs: the versions by people that went into it.
 * Sites that resolve one conflict side by side can so agree on one result without another run,
 * whatever bytes they came to. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_TREE_RESULTS_H
#define BANYAN_REPLICA_TREE_RESULTS_H

#include "replica/tree/claims.h"

/* Adds to `inputs`, an array of struct dot, what the record's versions of this content stand on. */
void results_add_inputs(GArray *inputs, const struct record *record, const struct content *content);

/* The writer's highest counter that the record's versions of this content descend from. */
uint64_t results_reach(const struct record *record, const struct content *content, uint64_t writer);

/*
 * Amends a version of the record into a result of these inputs. Its own dot hides how far they
 * reached among its writer's, so `reach` keeps that.
 */
void results_mark(struct record *record, const struct fact *version, const GArray *inputs,
                  uint64_t reach);

/*
 * Whether a version with this vector can be the ancestor for a merge. If people have edited two
 * results of the same inputs, one of those inputs cannot: what they took out would come back.
 */
bool results_allow_ancestor(const struct slot *slot, const struct vector *ancestor);

/* Drops one result that another claim of the slot has made needless. Returns whether it did. */
bool results_drop_outdone(const struct slot *slot);

#endif
