#include "replica/forecast/chain.h"

#include "replica/forecast/transitions.h"

#include <math.h>

/* An edge is the number of a state, above the ways that lead to it. */
#define WAYS_BITS 6
#define WAYS_MASK ((1U << WAYS_BITS) - 1)

#define FIRST_TABLE_BITS 4
#define TOLERANCE 1e-9
#define SWEEPS_MAX 2000

/* The rate goes with the square of a small share, and below this one it underflows. */
#define NEGLIGIBLE_SHARE 1e-150

/* A state's edges follow those of the state before it, updates first. */
struct node {
    uint8_t update_edges;
    uint8_t edges;
    uint8_t update_ways; /* these two count only events that lead to another state */
    uint8_t reconciliation_ways;
    uint8_t conflict_ways;
};

struct chain {
    int replicas;
    GArray *nodes;
    GArray *edges; /* of uint32_t */
};

struct bucket {
    uint64_t key; /* 0 if it is free */
    uint32_t number;
};

/*
 * Numbers the states in the order found. Nearly every look-up misses the cache, and unlike a
 * GHashTable this table lets the look-ups of one state wait for memory together.
 */
struct census {
    GArray *keys; /* by number */
    struct bucket *buckets;
    int bits;
};

static size_t home_of(const struct census *census, uint64_t key)
{
    /* Fibonacci hashing. */
    return key * UINT64_C(0x9e3779b97f4a7c15) >> (64 - census->bits);
}

static struct bucket *find_bucket(const struct census *census, uint64_t key)
{
    size_t index = home_of(census, key);
    while (census->buckets[index].key != 0 && census->buckets[index].key != key) {
        index = (index + 1) & (((size_t)1 << census->bits) - 1);
    }
    return &census->buckets[index];
}

static void resize(struct census *census, int bits)
{
    g_free(census->buckets);
    census->bits = bits;
    census->buckets = g_new0(struct bucket, (size_t)1 << bits);
    for (guint number = 0; number < census->keys->len; number++) {
        uint64_t key = g_array_index(census->keys, uint64_t, number);
        *find_bucket(census, key) = (struct bucket){key, number};
    }
}

static uint32_t number_of(struct census *census, uint64_t key)
{
    if (census->keys->len >= 1U << (census->bits - 1)) {
        resize(census, census->bits + 1);
    }
    struct bucket *bucket = find_bucket(census, key);
    if (bucket->key == 0) {
        *bucket = (struct bucket){key, census->keys->len};
        g_array_append_val(census->keys, key);
    }
    return bucket->number;
}

static void add_node(struct chain *chain, struct census *census, uint64_t key)
{
    struct transitions transitions;
    transitions_from(key, &transitions);
    for (int index = 0; index < transitions.count; index++) {
        __builtin_prefetch(&census->buckets[home_of(census, transitions.list[index].key)]);
    }
    struct node node = {
        .update_edges = transitions.updates,
        .edges = transitions.count,
        .conflict_ways = transitions.conflicts,
    };
    uint32_t edges[TRANSITIONS_MAX];
    for (int index = 0; index < transitions.count; index++) {
        struct transition transition = transitions.list[index];
        edges[index] = number_of(census, transition.key) << WAYS_BITS | transition.ways;
        if (index < transitions.updates) {
            node.update_ways += transition.ways;
        } else {
            node.reconciliation_ways += transition.ways;
        }
    }
    g_array_append_vals(chain->edges, edges, node.edges);
    g_array_append_val(chain->nodes, node);
}

struct chain *chain_new(int replicas)
{
    g_assert(replicas >= 2 && replicas <= CHAIN_REPLICAS_MAX);
    struct chain *chain = g_new(struct chain, 1);
    chain->replicas = replicas;
    chain->nodes = g_array_new(FALSE, FALSE, sizeof(struct node));
    chain->edges = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    struct census census = {.keys = g_array_new(FALSE, FALSE, sizeof(uint64_t))};
    resize(&census, FIRST_TABLE_BITS);
    number_of(&census, state_key(&(struct state){.versions = 1, .holders = {replicas}}));
    for (guint number = 0; number < census.keys->len; number++) {
        add_node(chain, &census, g_array_index(census.keys, uint64_t, number));
    }
    g_array_unref(census.keys);
    g_free(census.buckets);
    return chain;
}

void chain_free(struct chain *chain)
{
    g_array_unref(chain->nodes);
    g_array_unref(chain->edges);
    g_free(chain);
}

unsigned chain_states(const struct chain *chain)
{
    return chain->nodes->len;
}

/* The probabilities that the next event is at one given replica, or between one given pair. */
struct odds {
    double update;
    double reconciliation;
};

static void spread(double *inflows, const uint32_t *edges, int count, double flow)
{
    for (int index = 0; index < count; index++) {
        inflows[edges[index] >> WAYS_BITS] += flow * (edges[index] & WAYS_MASK);
    }
}

/*
 * One Gauss-Seidel sweep over the balance equations: each state takes the probability at which
 * its outflow equals what has flowed in since its last turn. Returns the conflict rate.
 */
static double sweep(const struct chain *chain, struct odds odds, double *inflows)
{
    const uint32_t *edges = &g_array_index(chain->edges, uint32_t, 0);
    double total = 0;
    double conflicts = 0;
    for (guint number = 0; number < chain->nodes->len; number++) {
        struct node node = g_array_index(chain->nodes, struct node, number);
        double leaving =
            node.update_ways * odds.update + node.reconciliation_ways * odds.reconciliation;
        double weight = inflows[number] / leaving;
        inflows[number] = 0;
        spread(inflows, edges, node.update_edges, weight * odds.update);
        spread(inflows, edges + node.update_edges, node.edges - node.update_edges,
               weight * odds.reconciliation);
        edges += node.edges;
        total += weight;
        conflicts += weight * odds.reconciliation * node.conflict_ways;
    }
    return conflicts / total;
}

/* How far the inflows have moved from `before`, which is brought up to date. They add up to 1. */
static double movement(const double *inflows, double *before, guint count)
{
    double distance = 0;
    for (guint number = 0; number < count; number++) {
        distance += fabs(inflows[number] - before[number]);
        before[number] = inflows[number];
    }
    return distance;
}

bool chain_conflict_rate(const struct chain *chain, double update_share, double *rate,
                         GError **error)
{
    *rate = 0;
    /* Nothing diverges, or nothing is compared. The chain then ends in a state without outflow. */
    if (update_share < NEGLIGIBLE_SHARE || update_share == 1) {
        return true;
    }
    int pairs = chain->replicas * (chain->replicas - 1) / 2;
    struct odds odds = {update_share / chain->replicas, (1 - update_share) / pairs};
    guint count = chain->nodes->len;
    double *inflows = g_new0(double, count);
    double *before = g_new0(double, count);
    inflows[0] = 1;
    bool is_settled = false;
    for (int sweeps = 0; !is_settled && sweeps < SWEEPS_MAX; sweeps++) {
        double previous = *rate;
        *rate = sweep(chain, odds, inflows);
        is_settled = movement(inflows, before, count) <= TOLERANCE &&
                     fabs(*rate - previous) <= TOLERANCE * *rate;
    }
    g_free(inflows);
    g_free(before);
    return is_settled ||
           error_set(error, ERANGE,
                     "the analysis does not converge at an update share of %g; use --simulate",
                     update_share);
}
