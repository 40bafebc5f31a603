/* Waves over one volume, one after another, until nothing moves any more. */
#ifndef BANYAN_REPLICA_SYNC_SETTLEMENT_H
#define BANYAN_REPLICA_SYNC_SETTLEMENT_H

#include "replica/sync/wave.h"

struct settlement {
    struct engine *engine;
    uint64_t volume;
    struct wave *wave; /* in the end, the last one: its problem is the settlement's */
    unsigned waves;
    uint64_t last_sum;
    bool done;
};

struct settlement *settlement_new(struct membership *membership);
void settlement_free(struct settlement *settlement);

/* Returns true once it is done. */
bool settlement_advance(struct settlement *settlement);

#endif
