/* The engine's work for contents that are not stored here: inquiries, and the demands of clients.
 */
#ifndef BANYAN_REPLICA_SYNC_SUPPLY_H
#define BANYAN_REPLICA_SYNC_SUPPLY_H

#include "replica/selective/demand.h"
#include "replica/sync/state.h"

struct supply {
    GPtrArray *inquiries; /* oldest first; whoever made one frees it */
    GPtrArray *relays;
    GPtrArray *readings;
    GHashTable *coming; /* the hashes that readings have asked for, to their inquiries */
    GPtrArray *loads;   /* for demands of whole contents */
    GQueue whole;       /* such demands that have no load yet */
};

struct supply *supply_new(struct engine *engine);

/* Fails the demands that it has taken. Free the owners of other inquiries first. */
void supply_free(struct engine *engine);

void supply_advance(struct engine *engine);

/* Whether a client waits for a whole content of the volume. */
bool supply_is_loading(const struct engine *engine, uint64_t volume);

/* reading.c: demands of ranges, which go into the cache. The first and the last need the lock. */
void reading_start(struct engine *engine, struct demand *demand);
void readings_advance(struct engine *engine);
void readings_cancel(struct engine *engine);

#endif
