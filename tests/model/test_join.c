/* The laws of join and of the encoding, over records from seeded histories. */
#include "tests/model/random_records.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define SEEDS 300
#define PICKS 30

typedef bool law(const struct record *first, const struct record *second,
                 const struct record *third);

static void check_law(law *holds)
{
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        g_autoptr(GPtrArray) states = random_records(seed);
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        for (unsigned pick = 0; pick < PICKS; pick++) {
            const struct record *three[3];
            for (size_t index = 0; index < G_N_ELEMENTS(three); index++) {
                three[index] = states->pdata[g_rand_int_range(random, 0, (int)states->len)];
            }
            if (!holds(three[0], three[1], three[2])) {
                fail_msg("seed %u, pick %u", seed, pick);
            }
        }
    }
}

/* Takes both. It compares encodings, so that record_equal is not trusted. */
static bool same(struct record *left, struct record *right)
{
    g_autoptr(GBytes) left_bytes = record_encode(left);
    g_autoptr(GBytes) right_bytes = record_encode(right);
    record_free(left);
    record_free(right);
    return g_bytes_equal(left_bytes, right_bytes);
}

/* Takes `left`. */
static struct record *join_to(struct record *left, const struct record *right)
{
    struct record *joined = record_join(left, right);
    record_free(left);
    return joined;
}

static bool is_idempotent(const struct record *first, const struct record *second,
                          const struct record *third G_GNUC_UNUSED)
{
    return same(record_join(first, first), record_copy(first)) &&
           same(join_to(record_join(first, second), second), record_join(first, second));
}

static bool is_commutative(const struct record *first, const struct record *second,
                           const struct record *third G_GNUC_UNUSED)
{
    return same(record_join(first, second), record_join(second, first));
}

static bool is_associative(const struct record *first, const struct record *second,
                           const struct record *third)
{
    return same(join_to(record_join(first, second), third),
                join_to(record_join(second, third), first));
}

static bool keeps_what_the_other_has_not_seen(const struct record *first,
                                              const struct record *second,
                                              const struct record *third G_GNUC_UNUSED)
{
    struct record *joined = record_join(first, second);
    bool holds = true;
    RECORD_EACH (version, first, FACT_VERSION) {
        bool was_dropped = vector_covers(&second->known, version->dot) &&
                           record_find(second, version->dot) == NULL;
        holds &= (record_find(joined, version->dot) == NULL) == was_dropped;
    }
    record_free(joined);
    return holds;
}

static bool survives_encoding(const struct record *first, const struct record *second,
                              const struct record *third G_GNUC_UNUSED)
{
    g_autoptr(GBytes) bytes = record_encode(first);
    g_autoptr(GBytes) other = record_encode(second);
    struct record *decoded = record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    bool holds = decoded != NULL && record_equal(decoded, first) &&
                 record_equal(first, second) == (bool)g_bytes_equal(bytes, other);
    record_free(decoded);
    return holds;
}

static void join_is_idempotent(void **state G_GNUC_UNUSED)
{
    check_law(is_idempotent);
}

static void join_is_commutative(void **state G_GNUC_UNUSED)
{
    check_law(is_commutative);
}

static void join_is_associative(void **state G_GNUC_UNUSED)
{
    check_law(is_associative);
}

static void join_drops_only_what_was_seen_and_replaced(void **state G_GNUC_UNUSED)
{
    check_law(keeps_what_the_other_has_not_seen);
}

static void equal_records_and_no_others_encode_alike(void **state G_GNUC_UNUSED)
{
    check_law(survives_encoding);
}

/* What decodes must be safe to use: the sanitizers watch over the calls. */
static void mangled_bytes_are_refused_or_make_a_sound_record(void **state G_GNUC_UNUSED)
{
    unsigned refused = 0;
    unsigned accepted = 0;
    for (uint32_t seed = 0; seed < SEEDS; seed++) {
        g_autoptr(GPtrArray) states = random_records(seed);
        g_autoptr(GRand) random = g_rand_new_with_seed(seed);
        g_autoptr(GBytes) bytes = record_encode(states->pdata[states->len - 1]);
        for (unsigned pick = 0; pick < PICKS; pick++) {
            int size = (int)g_bytes_get_size(bytes);
            int length = g_rand_boolean(random) ? size : g_rand_int_range(random, 1, size + 1);
            g_autofree uint8_t *mangled = g_memdup2(g_bytes_get_data(bytes, NULL), length);
            mangled[g_rand_int_range(random, 0, length)] = (uint8_t)g_rand_int(random);
            struct record *record = record_decode(mangled, length);
            if (record == NULL) {
                refused++;
                continue;
            }
            accepted++;
            g_ptr_array_unref(object_claims(record, 1));
            assert_true(survives_encoding(record, record, NULL));
            assert_true(is_idempotent(record, record, NULL));
            record_free(record);
        }
    }
    assert_true(refused > 0 && accepted > 0);
}

static void a_name_that_no_directory_could_hold_is_refused(void **state G_GNUC_UNUSED)
{
    g_autofree char *too_long = g_strnfill(256, 'x');
    char *const names[] = {"", ".", "..", "a/b", too_long, too_long + 1};
    for (size_t index = 0; index < G_N_ELEMENTS(names); index++) {
        struct record *record = record_new(1000, RECORD_FILE);
        record_add(record,
                   &(struct fact){.dot = {1, 1}, .kind = FACT_NAME, .place = {1, names[index]}});
        g_autoptr(GBytes) bytes = record_encode(record);
        struct record *decoded =
            record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
        assert_int_equal(decoded != NULL, index == G_N_ELEMENTS(names) - 1);
        record_free(decoded);
        record_free(record);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(join_is_idempotent),
        cmocka_unit_test(join_is_commutative),
        cmocka_unit_test(join_is_associative),
        cmocka_unit_test(join_drops_only_what_was_seen_and_replaced),
        cmocka_unit_test(equal_records_and_no_others_encode_alike),
        cmocka_unit_test(mangled_bytes_are_refused_or_make_a_sound_record),
        cmocka_unit_test(a_name_that_no_directory_could_hold_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
