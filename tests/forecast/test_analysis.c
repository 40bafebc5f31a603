/* The Markov chain, against the paper's closed forms and against brute force. */
#include "replica/forecast/chain.h"
#include "replica/forecast/transitions.h"
#include "tests/support/scratch.h"

#include <math.h>

#define BRUTE_REPLICAS_MAX 6

static double rate_at(const struct chain *chain, double share)
{
    double rate = -1;
    assert_true(chain_conflict_rate(chain, share, &rate, NULL));
    return rate;
}

static double equation_8(double l, double m)
{
    return l * l * m / ((l + 2 * m) * (l + m));
}

static double equation_12(double l, double m)
{
    return 2 * l * l * m * (3 * l * l + 11 * l * m + 9 * m * m) /
           ((2 * l + 3 * m) * (3 * l + 2 * m) * (l + 2 * m) * (l + m));
}

/* Returns the highest rate. */
static double follow(int replicas, double (*equation)(double l, double m))
{
    g_autoptr(chain_t) chain = chain_new(replicas);
    double peak = 0;
    for (int step = 0; step <= 1000; step++) {
        double share = step / 1000.0;
        double rate = rate_at(chain, share);
        assert_true(fabs(rate - equation(share, 1 - share)) < 1e-9);
        peak = MAX(peak, rate);
    }
    /* Linked sites live down here, where six decimals say nothing. */
    assert_true(fabs(rate_at(chain, 1e-9) / equation(1e-9, 1 - 1e-9) - 1) < 1e-6);
    return peak;
}

static void the_rates_are_the_papers(void **state G_GNUC_UNUSED)
{
    assert_int_equal(lround(100 * follow(2, equation_8)), 11);
    assert_int_equal(lround(100 * follow(3, equation_12)), 17);
}

static void extreme_shares_converge(void **state G_GNUC_UNUSED)
{
    static const double shares[] = {5e-324, 1e-149, 1e-12, 1 - 1e-12};
    g_autoptr(chain_t) chain = chain_new(6);
    for (size_t index = 0; index < G_N_ELEMENTS(shares); index++) {
        double rate = rate_at(chain, shares[index]);
        assert_true(rate >= 0 && rate < 1e-11);
    }
}

/* The oracle shares nothing with the chain: plain version vectors, and every permutation. */
struct vectors {
    int count;
    unsigned of[BRUTE_REPLICAS_MAX][BRUTE_REPLICAS_MAX];
};

static bool includes(const struct vectors *vectors, int left, int right)
{
    for (int index = 0; index < vectors->count; index++) {
        if (vectors->of[left][index] < vectors->of[right][index]) {
            return false;
        }
    }
    return true;
}

/* A bit for each ordered pair. */
static uint64_t relation_of(const struct vectors *vectors, const int *order)
{
    uint64_t relation = 0;
    for (int left = 0; left < vectors->count; left++) {
        for (int right = 0; right < vectors->count; right++) {
            relation = relation << 1 | includes(vectors, order[left], order[right]);
        }
    }
    return relation;
}

static void add_permutations(GHashTable *seen, const struct vectors *vectors, int *order,
                             int placed)
{
    if (placed == vectors->count) {
        uint64_t relation = relation_of(vectors, order);
        g_hash_table_add(seen, g_memdup2(&relation, sizeof relation));
        return;
    }
    for (int position = 0; position <= placed; position++) {
        order[placed] = order[position];
        order[position] = placed;
        add_permutations(seen, vectors, order, placed + 1);
        order[position] = order[placed];
    }
}

/* An update if both are the same replica. */
static struct vectors after_event(struct vectors vectors, int left, int right)
{
    bool writes =
        left == right || (!includes(&vectors, left, right) && !includes(&vectors, right, left));
    vectors.of[left][left] += writes;
    for (int index = 0; index < vectors.count; index++) {
        vectors.of[left][index] = MAX(vectors.of[left][index], vectors.of[right][index]);
        vectors.of[right][index] = vectors.of[left][index];
    }
    return vectors;
}

static unsigned count_new_states(GHashTable *seen, struct vectors vectors)
{
    int order[BRUTE_REPLICAS_MAX] = {0, 1, 2, 3, 4, 5};
    uint64_t relation = relation_of(&vectors, order);
    if (g_hash_table_contains(seen, &relation)) {
        return 0;
    }
    add_permutations(seen, &vectors, order, 0);
    unsigned count = 1;
    for (int left = 0; left < vectors.count; left++) {
        for (int right = left; right < vectors.count; right++) {
            count += count_new_states(seen, after_event(vectors, left, right));
        }
    }
    return count;
}

static void the_states_are_counted_exactly(void **state G_GNUC_UNUSED)
{
    static const unsigned published[] = {[2] = 3, [3] = 8, [4] = 27};
    for (int replicas = 2; replicas <= BRUTE_REPLICAS_MAX; replicas++) {
        g_autoptr(chain_t) chain = chain_new(replicas);
        g_autoptr(GHashTable) seen =
            g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
        assert_int_equal(chain_states(chain),
                         count_new_states(seen, (struct vectors){.count = replicas}));
        if (replicas < (int)G_N_ELEMENTS(published)) {
            assert_int_equal(chain_states(chain), published[replicas]);
        }
    }
}

static struct state renumber(const struct state *state, GRand *random)
{
    int numbers[STATE_REPLICAS_MAX] = {0};
    for (int version = 0; version < state->versions; version++) {
        int other = g_rand_int_range(random, 0, version + 1);
        numbers[version] = numbers[other];
        numbers[other] = version;
    }
    struct state renumbered = {.versions = state->versions};
    for (int version = 0; version < state->versions; version++) {
        renumbered.holders[numbers[version]] = state->holders[version];
        for (int other = 0; other < state->versions; other++) {
            renumbered.ancestors[numbers[version]] |= (state->ancestors[version] >> other & 1)
                                                      << numbers[other];
        }
    }
    return renumbered;
}

static void check_numberings(struct state state, int count, GRand *random)
{
    uint64_t key = state_key(&state);
    for (int attempt = 0; attempt < count; attempt++) {
        struct state renumbered = renumber(&state, random);
        assert_int_equal(state_key(&renumbered), key);
    }
}

static void no_numbering_changes_a_key(void **state G_GNUC_UNUSED)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    uint64_t key = state_key(&(struct state){.versions = 1, .holders = {STATE_REPLICAS_MAX}});
    for (int step = 0; step < 2000; step++) {
        struct state reached = state_from_key(key);
        assert_int_equal(state_key(&reached), key);
        check_numberings(reached, 5, random);
        struct transitions transitions;
        transitions_from(key, &transitions);
        bool updates = transitions.updates > 0 && g_rand_boolean(random);
        int choices = updates ? transitions.updates : transitions.count;
        key = transitions.list[g_rand_int_range(random, 0, choices)].key;
    }
}

/* Every version has two neighbours in both, so neither counting them nor refinement can tell. */
static void one_ring_is_not_two(void **state G_GNUC_UNUSED)
{
    struct state one = {
        .versions = 10,
        .holders = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1},
        .ancestors = {[5] = 0x03, 0x06, 0x0c, 0x18, 0x11},
    };
    struct state two = {
        .versions = 10,
        .holders = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1},
        .ancestors = {[5] = 0x03, 0x06, 0x05, 0x18, 0x18},
    };
    assert_int_not_equal(state_key(&one), state_key(&two));
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    check_numberings(one, 100, random);
    check_numberings(two, 100, random);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_rates_are_the_papers),
        cmocka_unit_test(extreme_shares_converge),
        cmocka_unit_test(the_states_are_counted_exactly),
        cmocka_unit_test(no_numbering_changes_a_key),
        cmocka_unit_test(one_ring_is_not_two),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
