/* Limits and schedules. Only lower bounds on time are checked, which no load can break. */
#include "replica/selective/pins.h"
#include "replica/sync/schedule.h"
#include "replica/sync/throttle.h"
#include "tests/sync/bench.h"
#include "tests/sync/sites.h"

#include <string.h>

#define MONDAY (4 * DAY) /* the first of 1970 */

static int64_t wait_at(const char *text, int64_t since_monday)
{
    g_autofree struct schedule *schedule = schedule_parse(text, NULL);
    assert_non_null(schedule);
    return schedule_wait(schedule, MONDAY + since_monday);
}

static void schedules_read_as_people_write_them(void **state G_GNUC_UNUSED)
{
    const char *nights = "Mon-Fri 22:00-06:00, Sun";
    assert_int_equal(wait_at(nights, 0), 22 * HOUR);
    assert_int_equal(wait_at(nights, 22 * HOUR - SECOND), SECOND);
    assert_int_equal(wait_at(nights, 22 * HOUR), 0);
    assert_int_equal(wait_at(nights, 5 * DAY + 6 * HOUR - 1), 0);
    assert_int_equal(wait_at(nights, 5 * DAY + 6 * HOUR), 18 * HOUR);
    assert_int_equal(wait_at(" saturday - MON  9 - 17:30", 17 * HOUR + 29 * MINUTE), 0);
    assert_int_equal(wait_at("sat-mon 9-17:30", 18 * HOUR), 4 * DAY + 15 * HOUR);
    assert_int_equal(wait_at("23:00-24:00", 3 * DAY), 23 * HOUR);
    assert_int_equal(wait_at("Sat 23-1", 6 * DAY), 0);
    static const char *const faulty[] = {"",    "Mon,", "Mo",         "Monkey", "Mon-Fry",  "9",
                                         "9-9", "24-1", "9:60-10:00", "1-25",   "9-17 Mon", "\xff"};
    for (size_t i = 0; i < G_N_ELEMENTS(faulty); i++) {
        assert_null(schedule_parse(faulty[i], NULL));
    }
}

static void a_throttle_keeps_its_rate_and_never_a_long_silence(void **state G_GNUC_UNUSED)
{
    for (uint64_t rate = KIB; rate <= 64 * MIB; rate *= 16) {
        struct throttle throttle = {.rate = rate};
        uint64_t passed = 0;
        for (int64_t now = DAY; now < DAY + 100 * SECOND;) {
            size_t allowance = throttle_allowance(&throttle, now);
            throttle_charge(&throttle, allowance, now);
            passed += allowance;
            assert_true(throttle.open_at - now <= SECOND);
            now = MAX(now, throttle.open_at) + 20 * MILLISECOND;
        }
        assert_in_range(passed, 99 * rate, 102 * rate);
    }
}

static const char *problem_at(struct end *end)
{
    json_auto_t *peers = engine_peers(end->engine);
    const char *problem = json_string_value(json_at(peers, "0.problem"));
    return scratch_printf("%s", problem ? problem : "");
}

static void set_schedule(struct end *end, const char *peer, const char *text)
{
    assert_true(engine_set_terms(end->engine, peer, &(struct peer_terms){.schedule = text}, NULL));
}

/* The bench's clock starts at midnight. */
static void assert_keeps_hours(struct bench *bench)
{
    end_write(&bench->a, "from-a", "a", 1);
    end_write(&bench->b, "from-b", "b", 1);
    unsigned links = bench->links;
    bench_run(bench, 110 * MINUTE);
    assert_false(end_has(&bench->b, "from-a") || end_has(&bench->a, "from-b"));
    assert_true(bench->links - links <= 10);
    bench_run(bench, 11 * MINUTE);
    assert_true(end_has(&bench->b, "from-a") && end_has(&bench->a, "from-b"));
    bench_run(bench, 30 * MINUTE);
    end_write(&bench->a, "late", "a", 1);
    bench_run(bench, 20 * MINUTE);
    assert_false(end_has(&bench->b, "late"));
}

static void the_dialling_site_keeps_its_hours(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    set_schedule(&bench->b, "a", "02:00-02:30");
    assert_keeps_hours(bench);
    set_schedule(&bench->b, "a", "always");
    bench_run(bench, 10 * SECOND);
    assert_true(end_has(&bench->b, "late"));
}

static void the_dialled_site_keeps_its_hours_and_is_left_in_peace(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    set_schedule(&bench->a, "b", "02:00-02:30");
    assert_keeps_hours(bench);
    assert_contains(problem_at(&bench->b), "its schedule");
}

static size_t longest_message;

static void measure(struct bench *bench G_GNUC_UNUSED, const struct end *to G_GNUC_UNUSED,
                    GByteArray *message)
{
    longest_message = MAX(longest_message, message->len);
}

static void both_ends_heed_a_limit_and_keep_messages_short(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_start((struct engine_options){0});
    struct peer_terms terms = {.send_limit = &(uint64_t){2048}, .receive_limit = &(uint64_t){4096}};
    assert_true(engine_set_terms(bench->a.engine, "b", &terms, NULL));
    bench_run(bench, SECOND);
    struct rates rates;
    assert_true(engine_link_rates(bench->b.engine, bench->b.link, &rates));
    assert_int_equal(rates.send, 4096);
    bench->tamper = measure;
    end_write(&bench->a, "f", scratch_noise(1, MIB), MIB);
    bench_run(bench, MINUTE);
    assert_true(end_has(&bench->b, "f"));
    assert_in_range(longest_message, 64 * KIB, 65 * KIB);
}

static void a_pin_heeds_a_limit_too(void **state G_GNUC_UNUSED)
{
    struct bench *bench = bench_new((struct engine_options){0});
    end_write(&bench->a, "f", scratch_noise(1, MIB), MIB);
    assert_true(end_open(&bench->b, NULL));
    g_autofree char *token = engine_invite(bench->a.engine, "home", HOUR, false, NULL);
    bench_finish(bench, engine_join_storing_nothing(bench->b.engine, token));
    struct peer_terms terms = {.send_limit = &(uint64_t){2048}};
    assert_true(engine_set_terms(bench->a.engine, "b", &terms, NULL));
    bench_run(bench, SECOND);
    longest_message = 0;
    bench->tamper = measure;
    site_enter(bench->b.site);
    replica_pin(site_replica(bench->b.site, bench->volume), "/f", true);
    site_leave(bench->b.site, NULL);
    bench_run(bench, MINUTE);
    assert_in_range(longest_message, 64 * KIB, 65 * KIB);
}

static void assert_takes_a_second(struct daemon *from, struct daemon *to, const char *path)
{
    const size_t size = 150 * KIB;
    void *bytes = scratch_noise(g_str_hash(path), size);
    int64_t start = g_get_monotonic_time();
    client_write_bytes(home(from), path, bytes, size);
    banyan_ok(from, "sync");
    assert_true(g_get_monotonic_time() - start > G_USEC_PER_SEC);
    assert_file_holds(to, path, bytes, size);
}

static void limits_slow_each_direction_and_last(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    command_expect(2, command_words(a, WORDS("peer", "set", "b")));
    command_expect(2, command_words(a, WORDS("peer", "set", "b", "--send-limit", "fast")));
    assert_contains(banyan_fails(a, "peer", "set", "b", "--send-limit", "10"), "from 1K");
    assert_contains(banyan_fails(a, "peer", "set", "b", "--schedule", "nights"), "Mon-Fri");
    banyan_ok(a, "peer", "set", "b", "--send-limit", "100K/s", "--schedule", "0-24");
    banyan_ok(a, "peer", "set", "b", "--receive-limit", "90K");
    daemon_restart(a);
    assert_contains(banyan_ok(a, "peer", "list"), "sends at most 100.0 KiB/s");
    assert_contains(banyan_ok(a, "status"), "receives at most 90.0 KiB/s; the schedule is 0-24");
    assert_takes_a_second(a, b, "/out");
    assert_takes_a_second(b, a, "/in");

    /* At the lower limit this would take an hour. */
    banyan_ok(a, "peer", "set", "b", "--send-limit", "1K");
    client_write_bytes(home(a), "/large", scratch_noise(2, 4 * MIB), 4 * MIB);
    WAIT_UNTIL(json_array_size(json_at(banyan_json(b, "status"), "transfers")) > 0);
    banyan_ok(a, "peer", "set", "b", "--send-limit", "none");
    banyan_ok(a, "sync");
    assert_converged(a, b);
    assert_true(json_is_null(json_at(peer_at(a, "b"), "send_limit")));
}

int main(void)
{
    g_setenv("TZ", "UTC", TRUE);
    const struct CMUnitTest tests[] = {
        harness_test(schedules_read_as_people_write_them),
        harness_test(a_throttle_keeps_its_rate_and_never_a_long_silence),
        harness_test(the_dialling_site_keeps_its_hours),
        harness_test(the_dialled_site_keeps_its_hours_and_is_left_in_peace),
        harness_test(both_ends_heed_a_limit_and_keep_messages_short),
        harness_test(a_pin_heeds_a_limit_too),
        harness_test(limits_slow_each_direction_and_last),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
