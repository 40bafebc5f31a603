/* The Markov chain over the permuted states of one file, and its conflict rate in equilibrium. */
#ifndef BANYAN_REPLICA_FORECAST_CHAIN_H
#define BANYAN_REPLICA_FORECAST_CHAIN_H

#include "base/error.h"
#include "replica/forecast/state.h"

#define CHAIN_REPLICAS_MAX STATE_REPLICAS_MAX

/* Finds every state that 2 to CHAIN_REPLICAS_MAX replicas can reach from agreement. */
struct chain *chain_new(int replicas);
void chain_free(struct chain *chain);

typedef struct chain chain_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(chain_t, chain_free)

unsigned chain_states(const struct chain *chain);

/*
 * Sets *rate to the share of all events that report a conflict, if `update_share` of them (0 to 1)
 * are updates. Fails if the solution does not converge.
 */
bool chain_conflict_rate(const struct chain *chain, double update_share, double *rate,
                         GError **error);

#endif
