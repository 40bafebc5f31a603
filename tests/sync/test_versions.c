/* Sites of different versions. Their greetings are changed on the way. */
#include "tests/sync/bench.h"

#include <string.h>

static const char *offered; /* the features that each end seems to have */

static void offer_other_features(struct bench *bench G_GNUC_UNUSED,
                                 const struct end *to G_GNUC_UNUSED, GByteArray *message)
{
    struct wire_header header;
    wire_hello hello = {0};
    assert_true(wire_read_header(message->data, message->len, &header));
    if (header.xid == 1 &&
        wire_decode(CODEC(wire_hello), &hello, header.body, header.body_length)) {
        g_free(hello.features);
        hello.features = g_strdup(offered);
        g_autoptr(GBytes) body = wire_encode(CODEC(wire_hello), &hello);
        g_byte_array_set_size(message, message->len - header.body_length);
        g_byte_array_append(message, g_bytes_get_data(body, NULL), g_bytes_get_size(body));
    }
    wire_free(CODEC(wire_hello), &hello);
}

static void speak_the_next_version(struct bench *bench G_GNUC_UNUSED,
                                   const struct end *to G_GNUC_UNUSED, GByteArray *message)
{
    struct wire_header header;
    assert_true(wire_read_header(message->data, message->len, &header));
    message->data[5 * BYTES_PER_XDR_UNIT - 1] += header.is_call;
}

static void link_again(struct bench *bench)
{
    assert_true(engine_set_online(bench->b.engine, false, NULL));
    assert_true(engine_set_online(bench->b.engine, true, NULL));
    memset(bench->calls, 0, sizeof bench->calls);
    bench_run(bench, 5 * SECOND);
}

static struct bench *start_with_features(const char *features)
{
    struct bench *bench = bench_start((struct engine_options){.audit_period = MINUTE});
    offered = features;
    bench->tamper = offer_other_features;
    link_again(bench);
    return bench;
}

static const char *peer_field(struct end *end, const char *name)
{
    json_auto_t *peers = engine_peers(end->engine);
    json_t *value = json_object_get(json_array_get(peers, 0), name);
    return scratch_keep(json_dumps(value, JSON_ENCODE_ANY), free);
}

static void only_features_that_both_have_are_used(void **state G_GNUC_UNUSED)
{
    struct bench *bench = start_with_features("novelty,zstd,audit");
    assert_string_equal(peer_field(&bench->a, "features"), "[\"zstd\"]");
    struct peer_terms terms = {.receive_limit = &(uint64_t){4096}};
    assert_true(engine_set_terms(bench->a.engine, "b", &terms, NULL));
    end_write(&bench->a, "from-a", "a", 1);
    end_write(&bench->b, "from-b", "b", 1);
    bench_run(bench, 30 * MINUTE);
    assert_true(end_has(&bench->b, "from-a") && end_has(&bench->a, "from-b"));
    static const enum wire_procedure optional[] = {WIRE_AUDIT, WIRE_BORROW, WIRE_ASK, WIRE_TERMS};
    for (size_t i = 0; i < G_N_ELEMENTS(optional); i++) {
        assert_int_equal(bench->calls[optional[i]], 0);
    }
    struct rates rates;
    assert_true(engine_link_rates(bench->a.engine, bench->a.link, &rates));
    assert_int_equal(rates.receive, 4096);
}

static void an_older_peer_holds_up_a_new_key(void **state G_GNUC_UNUSED)
{
    struct bench *bench = start_with_features("zstd,audit");
    g_autoptr(GError) error = NULL;
    assert_false(engine_change_key(bench->b.engine, KEY_ROTATE, &error));
    assert_contains(error->message, "site a runs a version");
    assert_true(engine_change_key(bench->b.engine, KEY_ROTATE_ANYWAY, NULL));
    bench_run(bench, 10 * SECOND);
    assert_contains(peer_field(&bench->b, "problem"), "new key; upgrade it");
}

/* Only the guest sees an older inviter, which here stands for one whose secrets are all chance. */
static void offer_other_features_to_b(struct bench *bench, const struct end *to,
                                      GByteArray *message)
{
    if (to == &bench->b) {
        offer_other_features(bench, to, message);
    }
}

static void an_older_inviters_token_is_never_read_only(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    offered = "zstd,audit";
    bench->tamper = offer_other_features_to_b;
    link_again(bench);
    assert_true(site_create_volume(bench->a.site, "work", 0, 0, &(struct volume_options){0}, NULL));
    g_autofree char *token = engine_invite(bench->a.engine, "work", HOUR, true, NULL);
    bench_finish(bench, engine_join(bench->b.engine, token));
    json_auto_t *volume = engine_volume(bench->b.engine, "work", NULL);
    assert_true(json_is_false(json_object_get(volume, "read_only")));
}

static void another_version_is_refused_at_both_ends_until_the_upgrade(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    bench->tamper = speak_the_next_version;
    link_again(bench);
    end_write(&bench->a, "f", "a", 1);
    bench_run(bench, 2 * MINUTE);
    assert_false(end_has(&bench->b, "f"));
    assert_contains(peer_field(&bench->a, "problem"), "another version of the protocol");
    assert_contains(peer_field(&bench->b, "problem"), "another version of the protocol");
    bench->tamper = NULL;
    bench_run(bench, MINUTE);
    assert_true(end_has(&bench->b, "f"));
}

static void a_key_is_not_rotated_past_an_older_newcomer(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_new((struct engine_options){0});
    offered = "zstd";
    bench->tamper = offer_other_features;
    assert_true(end_open(&bench->b, NULL));
    g_autofree char *token = engine_invite(bench->a.engine, "home", HOUR, false, NULL);
    bench_finish(bench, engine_join(bench->b.engine, token));
    assert_false(engine_change_key(bench->a.engine, KEY_ROTATE, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(only_features_that_both_have_are_used, scratch_teardown),
        cmocka_unit_test_teardown(an_older_peer_holds_up_a_new_key, scratch_teardown),
        cmocka_unit_test_teardown(an_older_inviters_token_is_never_read_only, scratch_teardown),
        cmocka_unit_test_teardown(another_version_is_refused_at_both_ends_until_the_upgrade,
                                  scratch_teardown),
        cmocka_unit_test_teardown(a_key_is_not_rotated_past_an_older_newcomer, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
