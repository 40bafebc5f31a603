/*
 * Site-local names, a read-only member and grafted volumes. Their steps are woven into some plans
 * once those are made, so the rest of a seed's plan is the same with or without them.
 */
#ifndef BANYAN_TESTS_SIMULATION_EXTRAS_H
#define BANYAN_TESTS_SIMULATION_EXTRAS_H

#include "tests/simulation/step.h"

#define VISIT_IDLE (5 * SECOND)

extern const struct verb local_verbs[];
extern const struct verb follower_verbs[];
extern const struct verb graft_verbs[];

void extras_weave(GPtrArray *plan, uint32_t seed, int sites);

/* A pull must not bring, take or change what has only site-local names. */
void local_check_pull(struct node *node, const struct tree *before);

/* Invites `guest` to a volume other than the one that the ledger watches, or as a follower. */
bool extras_join(struct node *guest, struct node *host, const char *volume, bool read_only);

/* Free it with g_free. */
char *extras_digest(struct node *node, const char *volume);

/* The volume as `volumes` lists it, or NULL. */
json_t *extras_volume(struct node *node, const char *volume);

#endif
