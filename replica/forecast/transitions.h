/* What one update or reconciliation makes of a permuted state (Wang et al., section 4.2). */
#ifndef BANYAN_REPLICA_FORECAST_TRANSITIONS_H
#define BANYAN_REPLICA_FORECAST_TRANSITIONS_H

#include "replica/forecast/state.h"

#define TRANSITIONS_MAX (STATE_REPLICAS_MAX * (STATE_REPLICAS_MAX + 1) / 2)

struct transition {
    uint64_t key; /* of the next state */
    int ways;     /* how many replicas, or pairs of them, lead there */
};

/* Events that leave the state as it is are left out. A key may occur more than once. */
struct transitions {
    struct transition list[TRANSITIONS_MAX];
    int updates; /* these come first in the list; the others are reconciliations */
    int count;
    int conflicts; /* the pairs of replicas whose reconciliation reports one */
};

void transitions_from(uint64_t key, struct transitions *transitions);

#endif
