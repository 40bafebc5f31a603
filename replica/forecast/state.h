/*
 * A permuted state (Wang et al., section 3): which versions of one file exist, which descends from
 * which, and how many replicas hold each. Which replicas those are does not matter.
 */
#ifndef BANYAN_REPLICA_FORECAST_STATE_H
#define BANYAN_REPLICA_FORECAST_STATE_H

#include <stdint.h>

/* A key takes a bit for each replica and each pair of them, and has 64. */
#define STATE_REPLICAS_MAX 10

/* More than are needed: loops of this fixed length compile to a few vector instructions. */
#define STATE_LANES 16

struct state {
    int versions;
    uint16_t holders[STATE_LANES];
    uint16_t ancestors[STATE_LANES]; /* a bit for each older version, however far back */
};

/* Two states have one key exactly if they differ only in how their versions are numbered. Not 0. */
uint64_t state_key(const struct state *state);

/* A state with this key. Its versions come after their ancestors. */
struct state state_from_key(uint64_t key);

#endif
