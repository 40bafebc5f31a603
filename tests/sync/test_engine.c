/* What the engine does over time: round trips, deferral, audits and silence. */
#include "replica/exchange.h"
#include "replica/store/blocks.h"
#include "replica/volume.h"
#include "tests/sync/bench.h"

#define ROUND_TRIP (2 * BENCH_LATENCY)

static int64_t time_until_present(struct bench *bench, const char *name)
{
    int64_t start = bench->now;
    while (!end_has(&bench->b, name)) {
        assert_true(bench->now - start < MINUTE);
        bench_step(bench);
    }
    return bench->now - start;
}

static void a_small_write_takes_two_and_a_half_round_trips(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    end_write(&bench->a, "f", "text", 4);
    assert_true(time_until_present(bench, "f") <= 5 * BENCH_LATENCY);
}

static void calls_for_blocks_are_pipelined(void **state G_GNUC_UNUSED)
{
    const size_t size = 64 * BLOCK_SIZE;
    struct bench *bench = bench_start((struct engine_options){.batch_blocks = 2});
    end_write(&bench->a, "f", scratch_noise(1, size), size);
    assert_true(time_until_present(bench, "f") < 8 * ROUND_TRIP);
    assert_int_equal(bench->calls[WIRE_BLOCKS], 1 + 32);
}

static void a_pull_of_many_pages_shows_all_at_once(void **state G_GNUC_UNUSED)
{
    struct engine_options options = {.page_bytes = 1, .batch_blocks = 1, .defer_after = SECOND};
    struct bench *bench = bench_start(options);
    for (int i = 0; i < 40; i++) {
        end_write(&bench->a, scratch_printf("%d", i), &i, sizeof i);
    }
    assert_true(time_until_present(bench, "0") > options.defer_after);
    assert_true(end_has(&bench->b, "39"));
}

static void a_slow_file_follows_on_its_own(void **state G_GNUC_UNUSED)
{
    const size_t size = 160 * BLOCK_SIZE;
    struct bench *bench =
        bench_start((struct engine_options){.batch_blocks = 1, .defer_after = 3 * ROUND_TRIP});
    end_write(&bench->a, "slow", scratch_noise(2, size), size);
    end_write(&bench->a, "with", "one", 3);
    time_until_present(bench, "with");
    assert_false(end_has(&bench->b, "slow"));
    end_write(&bench->a, "later", "two", 3);
    time_until_present(bench, "later");
    assert_false(end_has(&bench->b, "slow"));
    time_until_present(bench, "slow");
    /* Only tree nodes are fetched twice. */
    assert_in_range(bench->calls[WIRE_BLOCKS], 160, 180);
}

static uint64_t sequence_at(struct end *end)
{
    site_enter(end->site);
    uint64_t sequence = replica_position(site_replica(end->site, end->bench->volume)).sequence;
    site_leave(end->site, NULL);
    return sequence;
}

static void sites_fall_silent_after_collection(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    end_write(&bench->a, "f", "text", 4);
    time_until_present(bench, "f");
    struct volume_call call = {.site = bench->a.site};
    struct handle root = {.volume = bench->volume, .id = ROOT_ID};
    assert_int_equal(volume_remove(&call, root, "f", &(struct transition){0}), 0);
    bench_run(bench, 2 * BENCH_INTERVAL);
    site_enter(bench->b.site);
    bool has_garbage = replica_has_garbage(site_replica(bench->b.site, bench->volume));
    site_leave(bench->b.site, NULL);
    assert_false(has_garbage);

    uint64_t sequences = sequence_at(&bench->a) + sequence_at(&bench->b);
    unsigned nudges = bench->calls[WIRE_NUDGE];
    unsigned listings = bench->calls[WIRE_LIST];
    bench_run(bench, 3 * BENCH_INTERVAL);
    assert_int_equal(sequence_at(&bench->a) + sequence_at(&bench->b), sequences);
    assert_int_equal(bench->calls[WIRE_NUDGE], nudges);
    assert_in_range(bench->calls[WIRE_LIST] - listings, 4, 8);
    assert_int_equal(bench->links, 1);
}

/* Stands for a bug: a change that the peer's cursor has passed without getting it. */
static void lose_records(struct bench *bench G_GNUC_UNUSED, const struct end *to G_GNUC_UNUSED,
                         GByteArray *message)
{
    struct wire_header header;
    wire_page page = {0};
    if (wire_read_header(message->data, message->len, &header) && !header.is_call &&
        wire_decode(CODEC(wire_page), &page, header.body, header.body_length)) {
        g_autoptr(GPtrArray) none = g_ptr_array_new();
        wire_free(CODEC(wire_packed), &page.records);
        page.records = packer_pack_records(NULL, none);
        g_autoptr(GBytes) changed = wire_reply(header.xid, SUCCESS, CODEC(wire_page), &page);
        g_byte_array_set_size(message, 0);
        g_byte_array_append(message, g_bytes_get_data(changed, NULL), g_bytes_get_size(changed));
    }
    wire_free(CODEC(wire_page), &page);
}

static uint32_t mode_at(struct end *end)
{
    struct found found;
    assert_int_equal(volume_walk(&(struct volume_call){.site = end->site}, "home", "f", &found), 0);
    return found.attributes.mode;
}

static void an_audit_finds_and_mends_a_difference(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){.audit_period = HOUR});
    end_write(&bench->a, "f", "text", 4);
    bench_run(bench, HOUR + 2 * BENCH_INTERVAL);
    assert_in_range(bench->calls[WIRE_AUDIT], 1, 2);
    assert_string_equal(end_alerts(&bench->b), "[]");

    struct volume_call call = {.site = bench->a.site};
    struct found found;
    struct new_attributes set = {.fields = SET_MODE, .mode = 0751};
    assert_int_equal(volume_walk(&call, "home", "f", &found), 0);
    assert_int_equal(volume_setattr(&call, found.handle, &set, NULL, &(struct transition){0}), 0);
    bench->tamper = lose_records;
    bench_run(bench, MINUTE);
    bench->tamper = NULL;
    bench_run(bench, 2 * BENCH_INTERVAL);
    assert_int_not_equal(mode_at(&bench->b), 0751);

    bench_run(bench, HOUR - BENCH_INTERVAL);
    assert_int_equal(mode_at(&bench->b), 0751);
    assert_contains(end_alerts(&bench->b), "differs");
    bench_run(bench, HOUR + BENCH_INTERVAL);
    assert_string_equal(end_alerts(&bench->b), "[]");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_small_write_takes_two_and_a_half_round_trips, scratch_teardown),
        cmocka_unit_test_teardown(calls_for_blocks_are_pipelined, scratch_teardown),
        cmocka_unit_test_teardown(a_pull_of_many_pages_shows_all_at_once, scratch_teardown),
        cmocka_unit_test_teardown(a_slow_file_follows_on_its_own, scratch_teardown),
        cmocka_unit_test_teardown(sites_fall_silent_after_collection, scratch_teardown),
        cmocka_unit_test_teardown(an_audit_finds_and_mends_a_difference, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
