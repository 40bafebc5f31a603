/*
 * The canonical form, by individualisation and refinement. Versions are ranked by properties that
 * no numbering affects. Where ranks tie, each way to break the tie is tried, and the least key
 * wins. A key spells out the whole state, so a poor ranking costs time but never merges two states.
 */
#include "replica/forecast/state.h"

#include <glib.h>
#include <stdbool.h>

#define EACH_LANE(lane) for (int(lane) = 0; (lane) < STATE_LANES; (lane)++)

/* Four bits hold a rank or a count. */
#define FIELD_BITS 4
#define RANK_SHIFT (3 * FIELD_BITS)

static const uint16_t bits[STATE_LANES] = {
    1 << 0, 1 << 1, 1 << 2,  1 << 3,  1 << 4,  1 << 5,  1 << 6,  1 << 7,
    1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 12, 1 << 13, 1 << 14, 1 << 15,
};

/* Arbitrary numbers by rank, so that different sets of neighbours seldom have one sum. */
static const uint16_t as_ancestor[STATE_REPLICAS_MAX] = {1,   11,  53,   167,  389,
                                                         701, 983, 1409, 2203, 3301};
static const uint16_t as_descendant[STATE_REPLICAS_MAX] = {3767, 2857, 1801, 1187, 823,
                                                           541,  277,  97,   29,   5};

struct lanes {
    uint16_t of[STATE_LANES];
};

/* A mask in place of a branch. */
static inline uint16_t all_if(bool condition)
{
    return (uint16_t)-condition;
}

/* For each version, how many have a lower colour. */
static struct lanes rank(const struct lanes *colours, int versions)
{
    struct lanes ranks = {0};
    for (int other = 0; other < versions; other++) {
        EACH_LANE(lane)
        {
            ranks.of[lane] += colours->of[other] < colours->of[lane];
        }
    }
    return ranks;
}

/*
 * The number of ancestors comes first, which puts every version after them. Twins, which differ
 * in nothing, can swap places unnoticed, so their ties are broken at once and in one way only.
 */
static struct lanes first_ranks(const struct state *state)
{
    struct lanes colours = {0};
    struct lanes descendants = {0};
    for (int other = 0; other < state->versions; other++) {
        EACH_LANE(lane)
        {
            uint16_t is_ancestor = all_if((uint16_t)(state->ancestors[lane] & bits[other]) != 0);
            uint16_t is_descendant = all_if((uint16_t)(state->ancestors[other] & bits[lane]) != 0);
            descendants.of[lane] |= is_descendant & bits[other];
            colours.of[lane] += is_ancestor & 1 << RANK_SHIFT;
            colours.of[lane] += is_descendant & 1 << 2 * FIELD_BITS;
        }
    }
    EACH_LANE(lane)
    {
        colours.of[lane] += state->holders[lane] << FIELD_BITS;
    }
    for (int other = 0; other < state->versions; other++) {
        EACH_LANE(lane)
        {
            uint16_t difference = (state->ancestors[lane] ^ state->ancestors[other]) |
                                  (descendants.of[lane] ^ descendants.of[other]) |
                                  (state->holders[lane] ^ state->holders[other]);
            colours.of[lane] += (difference == 0) & (bits[other] < bits[lane]);
        }
    }
    return rank(&colours, state->versions);
}

/* Splits ties by the ranks of ancestors and descendants. */
static struct lanes refine(const struct state *state, const struct lanes *ranks)
{
    struct lanes colours = {0};
    for (int other = 0; other < state->versions; other++) {
        uint16_t above = as_descendant[ranks->of[other]];
        uint16_t below = as_ancestor[ranks->of[other]];
        EACH_LANE(lane)
        {
            uint16_t is_ancestor = all_if((uint16_t)(state->ancestors[lane] & bits[other]) != 0);
            uint16_t is_descendant = all_if((uint16_t)(state->ancestors[other] & bits[lane]) != 0);
            colours.of[lane] += (is_ancestor & below) + (is_descendant & above);
        }
    }
    EACH_LANE(lane)
    {
        colours.of[lane] = ranks->of[lane] << RANK_SHIFT | colours.of[lane] % (1 << RANK_SHIFT);
    }
    return rank(&colours, state->versions);
}

/* A bit for each rank that no version has. Each follows a rank that is shared. */
static unsigned skipped_ranks(const struct lanes *ranks, int versions)
{
    unsigned skipped = (1U << versions) - 1;
    for (int version = 0; version < versions; version++) {
        skipped &= ~(unsigned)bits[ranks->of[version]];
    }
    return skipped;
}

/* Where a key has the ancestors of a version. Below them, a bit ends each version's holders. */
static int key_offset(int version)
{
    return STATE_REPLICAS_MAX + version * (version - 1) / 2;
}

static uint64_t encode(const struct state *state, const struct lanes *ranks)
{
    struct lanes ancestors = {0};
    struct lanes holders_up_to = {0};
    for (int other = 0; other < state->versions; other++) {
        uint16_t bit = bits[ranks->of[other]];
        EACH_LANE(lane)
        {
            ancestors.of[lane] |=
                all_if((uint16_t)(state->ancestors[lane] & bits[other]) != 0) & bit;
            holders_up_to.of[lane] +=
                all_if(ranks->of[other] <= ranks->of[lane]) & state->holders[other];
        }
    }
    uint64_t key = 0;
    for (int version = 0; version < state->versions; version++) {
        key |= (uint64_t)ancestors.of[version] << key_offset(ranks->of[version]);
        key |= bits[holders_up_to.of[version]] >> 1;
    }
    return key;
}

static uint64_t least_key(const struct state *state, struct lanes ranks)
{
    unsigned skipped = skipped_ranks(&ranks, state->versions);
    for (unsigned before = 0; skipped != 0 && skipped != before;) {
        before = skipped;
        ranks = refine(state, &ranks);
        skipped = skipped_ranks(&ranks, state->versions);
    }
    if (skipped == 0) {
        return encode(state, &ranks);
    }
    int tied = g_bit_nth_lsf(skipped, -1) - 1;
    struct lanes behind = ranks;
    EACH_LANE(lane)
    {
        behind.of[lane] += ranks.of[lane] == tied;
    }
    uint64_t least = UINT64_MAX;
    for (int first = 0; first < state->versions; first++) {
        if (ranks.of[first] == tied) {
            struct lanes untied = behind;
            untied.of[first] = (uint16_t)tied;
            uint64_t key = least_key(state, untied);
            least = MIN(least, key);
        }
    }
    return least;
}

uint64_t state_key(const struct state *state)
{
    return least_key(state, first_ranks(state));
}

struct state state_from_key(uint64_t key)
{
    struct state state = {0};
    uint16_t holders = 0;
    for (int replica = 0; replica < STATE_REPLICAS_MAX; replica++) {
        holders++;
        if (key & bits[replica]) {
            int version = state.versions++;
            state.holders[version] = holders;
            state.ancestors[version] = (key >> key_offset(version)) & (bits[version] - 1);
            holders = 0;
        }
    }
    return state;
}
