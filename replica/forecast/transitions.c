#include "replica/forecast/transitions.h"

#include <stdbool.h>

/* The bits of a version and of its ancestors. */
static uint16_t lineage(const struct state *state, int version)
{
    return state->ancestors[version] | 1 << version;
}

static void add_version(struct state *state, uint16_t ancestors, uint16_t holders)
{
    state->ancestors[state->versions] = ancestors;
    state->holders[state->versions++] = holders;
}

/* A version goes with its last holder, and the last version takes its number. */
static void release(struct state *state, int version)
{
    if (--state->holders[version] > 0) {
        return;
    }
    int last = --state->versions;
    state->holders[version] = state->holders[last];
    state->ancestors[version] = state->ancestors[last];
    uint16_t bit = 1 << version;
    uint16_t last_bit = 1 << last;
    uint16_t others = ~(bit | last_bit);
    uint16_t moved = bit & ~last_bit;
    for (int lane = 0; lane < STATE_LANES; lane++) {
        uint16_t ancestors = state->ancestors[lane];
        state->ancestors[lane] = (ancestors & others) | ((ancestors & last_bit) != 0 ? moved : 0);
    }
}

static struct state after_update(struct state state, int version)
{
    add_version(&state, lineage(&state, version), 1);
    release(&state, version);
    return state;
}

static struct state after_catching_up(struct state state, int older, int newer)
{
    state.holders[newer]++;
    release(&state, older);
    return state;
}

/* `high` is released first, which leaves the number of `low` as it is. */
static struct state after_conflict(struct state state, int low, int high)
{
    add_version(&state, lineage(&state, low) | lineage(&state, high), 2);
    release(&state, high);
    release(&state, low);
    return state;
}

static void add(struct transitions *transitions, uint64_t from, struct state next, int ways)
{
    uint64_t key = state_key(&next);
    if (key != from) {
        transitions->list[transitions->count++] = (struct transition){key, ways};
    }
}

void transitions_from(uint64_t key, struct transitions *transitions)
{
    struct state state = state_from_key(key);
    transitions->count = 0;
    transitions->conflicts = 0;
    for (int version = 0; version < state.versions; version++) {
        add(transitions, key, after_update(state, version), state.holders[version]);
    }
    transitions->updates = transitions->count;
    for (int high = 1; high < state.versions; high++) {
        for (int low = 0; low < high; low++) {
            int pairs = state.holders[low] * state.holders[high];
            if (state.ancestors[high] & 1 << low) {
                add(transitions, key, after_catching_up(state, low, high), pairs);
            } else {
                add(transitions, key, after_conflict(state, low, high), pairs);
                transitions->conflicts += pairs;
            }
        }
    }
}
