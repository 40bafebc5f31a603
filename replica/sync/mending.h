/* Replacing damaged blocks by good copies from peers. */
#ifndef BANYAN_REPLICA_SYNC_MENDING_H
#define BANYAN_REPLICA_SYNC_MENDING_H

#include "replica/sync/state.h"

/* Asks for a round at once. It has ended when engine->mending.finished reaches the result. */
uint64_t mending_hurry(struct engine *engine);

void mending_advance(struct engine *engine);

#endif
