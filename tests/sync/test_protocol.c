/* Strangers, other versions and malformed messages. */
#include "replica/exchange.h"
#include "replica/store/blocks.h"
#include "replica/sync/procedures.h"
#include "replica/sync/token.h"
#include "replica/volume.h"
#include "tests/sync/bench.h"

#define STRANGER_ID (UINT64_C(1) << 40)

/* A link to site a that the test itself speaks on. */
struct visit {
    struct end *end;
    uint64_t link;
    uint32_t calls;
};

static struct visit arrive(struct bench *bench)
{
    static struct key key;
    key.bytes[0]++;
    return (struct visit){&bench->a, engine_accept(bench->a.engine, &key), 0};
}

/* The first thing that the engine then sends: a message, or an empty one if it hangs up. */
static GBytes *tell(struct visit *visit, GBytes *message)
{
    guint before = visit->end->aside->len;
    engine_receive(visit->end->engine, visit->link, g_bytes_get_data(message, NULL),
                   g_bytes_get_size(message));
    g_bytes_unref(message);
    assert_true(visit->end->aside->len > before);
    return visit->end->aside->pdata[before];
}

static struct wire_header header_of(GBytes *message)
{
    struct wire_header header;
    assert_true(
        wire_read_header(g_bytes_get_data(message, NULL), g_bytes_get_size(message), &header));
    return header;
}

/* The caller frees the result with wire_free. */
static union wire_value ask(struct visit *visit, uint32_t number, const void *arguments)
{
    const struct peer_procedure *procedure = procedure_find(number);
    struct wire_header header =
        header_of(tell(visit, wire_call(++visit->calls, number, procedure->arguments, arguments)));
    union wire_value result;
    memset(&result, 0, sizeof result);
    assert_int_equal(header.status, SUCCESS);
    assert_true(wire_decode(procedure->result, &result, header.body, header.body_length));
    return result;
}

static struct visit greet(struct bench *bench, uint64_t site)
{
    struct visit visit = arrive(bench);
    union wire_value hello = ask(&visit, WIRE_HELLO, &(wire_hello){site, 1, 1, "b", "novelty"});
    wire_free(CODEC(wire_hello), &hello);
    return visit;
}

static void assert_gets_nothing(struct bench *bench, uint64_t site, wire_status refusal)
{
    struct visit visit = greet(bench, site);
    union wire_value result = ask(&visit, WIRE_LIST, &(wire_list){.volume = bench->volume});
    assert_int_equal(result.page.status, refusal);
    assert_int_equal(result.page.records.size + result.page.writers.writers_len, 0);
    wire_free(CODEC(wire_page), &result);

    struct block block = {.bytes = (const uint8_t *)"secret", .length = 6};
    block_identify(&block);
    wire_wanted wanted = {bench->volume, {1, (wire_hash *)&block.hash}};
    result = ask(&visit, WIRE_BLOCKS, &wanted);
    assert_int_equal(result.blocks.lengths.lengths_val[0], WIRE_BLOCK_ABSENT);
    assert_int_equal(result.blocks.bytes.size, 0);
    wire_free(CODEC(wire_blocks), &result);

    result = ask(&visit, WIRE_JOIN, &(wire_join){.volume = bench->volume, .addresses = ""});
    assert_int_equal(result.joined.status, WIRE_BAD_TOKEN);
    assert_int_equal(result.joined.members.size, 0);
    wire_free(CODEC(wire_joined), &result);

    assert_false(ask(&visit, WIRE_SETTLE, &(wire_settle){bench->volume, 7, 1}).settling.accepted);
    assert_int_equal(ask(&visit, WIRE_AUDIT, &(wire_audit){.volume = bench->volume}).verdict,
                     WIRE_IN_MOTION);
    ask(&visit, WIRE_LEAVE, &(wire_leave){bench->volume, 9});
    ask(&visit, WIRE_TWIN, NULL);
}

static void a_non_member_gets_nothing_and_changes_nothing(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    end_write(&bench->a, "f", "secret", 6);
    assert_gets_nothing(bench, STRANGER_ID, WIRE_NOT_MEMBER);
    assert_gets_nothing(bench, site_id(bench->b.site), WIRE_OTHER_KEY);
    bench_run(bench, 15 * SECOND);
    assert_true(end_has(&bench->b, "f"));
    assert_int_equal(bench->links, 1);
    assert_string_equal(end_alerts(&bench->a), "[]");
    GPtrArray *aside = bench->a.aside;
    assert_int_equal(g_bytes_get_size(aside->pdata[aside->len - 1]), 0);
}

static void calls_that_do_not_fit_get_rpc_errors(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    struct visit visit = greet(bench, STRANGER_ID);
    assert_true(engine_message_limit(bench->a.engine, visit.link) <= 65536);
    assert_int_equal(header_of(tell(&visit, wire_call(2, 99, NULL, NULL))).status, PROC_UNAVAIL);
    assert_int_equal(header_of(tell(&visit, wire_call(3, WIRE_LIST, NULL, NULL))).status,
                     GARBAGE_ARGS);

    visit = arrive(bench);
    GByteArray *newer = g_bytes_unref_to_array(wire_call(1, WIRE_PING, NULL, NULL));
    const size_t version_end = 5 * BYTES_PER_XDR_UNIT - 1;
    newer->data[version_end]++;
    assert_int_equal(header_of(tell(&visit, g_byte_array_free_to_bytes(newer))).status,
                     PROG_MISMATCH);

    visit = arrive(bench);
    assert_int_equal(g_bytes_get_size(tell(&visit, wire_call(1, WIRE_PING, NULL, NULL))), 0);
    visit = arrive(bench);
    assert_int_equal(g_bytes_get_size(tell(&visit, g_bytes_new("junk", 4))), 0);
}

static void strangers_cannot_crowd_a_member_out(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    for (int i = 0; i < 100; i++) {
        arrive(bench);
    }
    assert_true(bench->a.aside->len >= 60);
    end_write(&bench->a, "f", "text", 4);
    bench_run(bench, SECOND);
    assert_true(end_has(&bench->b, "f"));
    assert_int_equal(bench->links, 1);
}

static void a_token_cannot_open_a_volume_under_another_name(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    wire_token token = {
        .volume = bench->volume, .volume_name = "photos", .addresses = "x.invalid:1"};
    g_autofree char *text = token_format(&token);
    g_autoptr(GError) error = NULL;
    assert_null(task_finish(engine_join(bench->b.engine, text), &error));
    assert_contains(error->message, "into volume home");
}

static void spoil_blocks(struct bench *bench G_GNUC_UNUSED, const struct end *to G_GNUC_UNUSED,
                         GByteArray *message)
{
    char *found = memmem(message->data, message->len, "genuine", 7);
    if (found) {
        found[0] = 'G';
    }
}

static void a_wrong_block_is_never_stored(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    bench->tamper = spoil_blocks;
    end_write(&bench->a, "f", "genuine", 7);
    bench_run(bench, 2 * MINUTE);
    assert_false(end_has(&bench->b, "f"));
    /* The link is given up each time, and dialled ever more slowly. */
    assert_in_range(bench->links, 3, 20);
    bench->tamper = NULL;
    bench_run(bench, MINUTE);
    assert_true(end_has(&bench->b, "f"));
}

static GRand *dice;

static void garble(struct bench *bench G_GNUC_UNUSED, const struct end *to G_GNUC_UNUSED,
                   GByteArray *message)
{
    if (g_rand_int_range(dice, 0, 12) == 0) {
        message->data[g_rand_int_range(dice, 0, (int)message->len)] = (uint8_t)g_rand_int(dice);
    }
}

/* TLS rules this out between honest sites, so all that is asked is that both stay sound. */
static void garbled_messages_harm_no_stored_file(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){.page_bytes = 400});
    dice = scratch_keep(g_rand_new_with_seed(1), (GDestroyNotify)g_rand_free);
    bench->tamper = garble;
    for (int i = 0; i < 60; i++) {
        end_write(i % 2 ? &bench->a : &bench->b, scratch_printf("%d", i), &i, sizeof i);
        bench_run(bench, 20 * SECOND);
    }
    assert_true(bench->links > 5);
    for (struct end *end = &bench->a; end <= &bench->b; end++) {
        g_autoptr(GPtrArray) problems = g_ptr_array_new_with_free_func(g_free);
        assert_true(store_check(site_store(end->site), false, problems) > 0);
        assert_int_equal(problems->len, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_non_member_gets_nothing_and_changes_nothing, scratch_teardown),
        cmocka_unit_test_teardown(calls_that_do_not_fit_get_rpc_errors, scratch_teardown),
        cmocka_unit_test_teardown(strangers_cannot_crowd_a_member_out, scratch_teardown),
        cmocka_unit_test_teardown(a_token_cannot_open_a_volume_under_another_name,
                                  scratch_teardown),
        cmocka_unit_test_teardown(a_wrong_block_is_never_stored, scratch_teardown),
        cmocka_unit_test_teardown(garbled_messages_harm_no_stored_file, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
