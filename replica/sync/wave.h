/*
 * A wave spreads from one site to every member that it can reach, by any route. Each pulls from
 * all its neighbours, takes its steps of collection, waits for its resolvers, and reports back a
 * sum of the positions that it and the sites beyond it are at. When two waves in a row give one
 * sum, nothing moved between them, so every site has all that its neighbours have.
 */
#ifndef BANYAN_REPLICA_SYNC_WAVE_H
#define BANYAN_REPLICA_SYNC_WAVE_H

#include "replica/sync/membership.h"

enum wave_state {
    WAVE_DIALLING,
    WAVE_PULLING,
    WAVE_SPREADING,
    WAVE_DONE,
};

struct wave {
    uint64_t id;
    uint64_t volume;
    enum wave_state state;
    uint64_t parent; /* the link that it came by, or 0 at the site that started it */
    bool dial;
    GArray *awaited; /* links, and what is awaited of each */
    GArray *staying; /* the links, as uint64_t, of neighbours that are not about to leave */
    uint64_t hurry;  /* see upkeep_hurry; 0 until the neighbours have reported */
    uint64_t sum;
    GError *problem;
};

/* With `dial`, every site first dials the members that it has no link to. */
struct wave *wave_start(struct membership *membership, bool dial);

/* Ends and frees a wave that wave_start made. */
void wave_finish(struct engine *engine, struct wave *wave);

void wave_free(struct wave *wave);

/* Sets `is_hurried` in the memberships that have a wave. */
void waves_hurry_volumes(const struct engine *engine);

void waves_advance(struct engine *engine);

#endif
