/* How the exchange of each volume with each peer stands, for those who watch. */
#ifndef BANYAN_REPLICA_SYNC_EXCHANGES_H
#define BANYAN_REPLICA_SYNC_EXCHANGES_H

#include <glib.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct engine;

struct exchange_state {
    uint64_t volume;
    uint64_t peer;
    uint64_t pulls;    /* of the volume, from any peer, that were completed since the start */
    uint64_t position; /* changes with the link, its trouble, its backlog and its transfer */
    bool is_in_step;   /* linked, and lacking nothing but what is a moment old */
};

/* An array of struct exchange_state. The caller unrefs it. */
GArray *engine_exchanges(struct engine *engine);

/*
 * [{volume, site, state, done_bytes, total_bytes}] for the pulls under way. The total is an
 * estimate, which falls as blocks turn out to be here already, and null while listing.
 */
json_t *engine_transfers(struct engine *engine);

#endif
