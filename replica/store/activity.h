/* The table of what happened in each volume, period by period. Under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_ACTIVITY_H
#define BANYAN_REPLICA_STORE_ACTIVITY_H

#include "replica/store/store.h"

struct period {
    int64_t start;
    uint64_t updates;
    uint64_t reconciliations;
    uint64_t peer_milliseconds; /* the time that passed, once for each peer */
    uint64_t staleness;         /* the integral over that time of each one's, in square seconds */
};

/* Adds to the row with the same start, if there is one. */
void periods_add(struct store *store, uint64_t volume, const struct period *period);

/* The struct period rows from `start` on. The caller unrefs. */
GArray *periods_since(struct store *store, uint64_t volume, int64_t start);

void periods_delete_before(struct store *store, uint64_t volume, int64_t start);

#endif
