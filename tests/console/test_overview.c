/* What the overview is made of: changes, transfers, activity over time, and metrics. */
#include "replica/activity/activity.h"
#include "replica/activity/ledger.h"
#include "replica/sync/exchanges.h"
#include "tests/console/http.h"
#include "tests/replica/lone_site.h"
#include "tests/sync/tap.h"

#define MIB ((int64_t)1 << 20)

static const char *generation(const struct daemon *daemon)
{
    return json_text_at(api_get(daemon, "changes"), "generation");
}

static bool is_at_rest(const struct daemon *daemon)
{
    const char *before = generation(daemon);
    return strcmp(before, generation(daemon)) == 0;
}

static int64_t sum_of(const struct daemon *daemon, const char *key)
{
    json_t *points = json_at(api_get(daemon, "activity?volume=home"), "points");
    int64_t sum = 0;
    assert_int_equal(json_array_size(points), 48);
    for (size_t index = 0; index < json_array_size(points); index++) {
        sum += json_number_at(json_array_get(points, index), key);
    }
    return sum;
}

static void check_metrics(const struct daemon *daemon)
{
    struct response metrics = http_expect(200, daemon, "/metrics", http_bearer(daemon), NULL);
    assert_contains(http_header(metrics, "Content-Type"), "text/plain; version=0.0.4");
    assert_contains(metrics.body, "\nbanyan_open_conflicts{volume=\"home\"} 1\n");
    assert_contains(metrics.body, "\nbanyan_automatic_resolutions{volume=\"home\"} 1\n");
    assert_contains(metrics.body, "\nbanyan_peer_connected{peer=\"b\"} 1\n");
    assert_contains(metrics.body,
                    "\nbanyan_conflicts{volume=\"home\",kind=\"name\",outcome=\"open\"} 1\n");
    assert_contains(metrics.body, "\n# TYPE banyan_updates_total counter\n");
    assert_true(
        g_regex_match_simple("\\A(# HELP (\\w+) .+\n# TYPE \\2 (gauge|counter)\n"
                             "(\\2(\\{\\w+=\"[^\"]+\"(,\\w+=\"[^\"]+\")*\\})? \\d+\n)*)+\\z",
                             metrics.body, 0, 0));
}

static void activity_is_counted_and_outlasts_the_daemon(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    api_post(a, "volumes/create", "{'volume': 'home'}");
    struct nfs_context *at_a = client_mount(a, "home");
    client_write(at_a, "/notes.txt", "1\n2\n3\n4\n");
    daemon_join("home", a, b);
    api_post(a, "offline", "{}");
    int64_t at_join = sum_of(a, "updates");
    assert_true(at_join > 0);
    assert_int_equal(sum_of(b, "updates"), 0);

    WAIT_UNTIL(is_at_rest(a));
    const char *seen = generation(a);
    client_write(at_a, "/f.dat", "from a");
    WAIT_UNTIL(strcmp(generation(a), seen) != 0);
    struct nfs_context *at_b = client_mount(b, "home");
    client_write(at_b, "/f.dat", "from b");
    client_write(at_a, "/notes.txt", "one\n2\n3\n4\n");
    client_write(at_b, "/notes.txt", "1\n2\n3\nfour\n");
    api_post(a, "online", "{}");
    api_post(a, "sync", "{}");
    int64_t updates = json_number_at(api_get(a, "status"), "volumes.0.counts.updates");
    int64_t reconciliations = sum_of(a, "reconciliations");
    assert_true(updates >= at_join + 2 && reconciliations > 0);
    assert_int_equal(sum_of(b, "updates"), updates - at_join);
    assert_int_equal(json_number_at(api_get(a, "changes"), "open_conflicts"), 1);
    json_t *merged = api_get(a, "conflicts/search?automatic=true");
    assert_int_equal(json_number_at(merged, "total"), 1);
    assert_string_equal(json_text_at(merged, "conflicts.0.path"), "/notes.txt");
    check_metrics(a);

    WAIT_UNTIL(is_at_rest(a));
    seen = generation(a);
    daemon_stop(b);
    WAIT_UNTIL(strcmp(generation(a), seen) != 0);
    daemon_restart(a);
    assert_true(sum_of(a, "reconciliations") >= reconciliations);
    assert_int_equal(sum_of(a, "conflicts"), 2);
    assert_int_equal(sum_of(a, "resolved"), 1);
    assert_int_equal(sum_of(a, "automatic"), 1);
    client_write(client_mount(a, "home"), "/last", "before a crash");
    api_post(a, "sync", "{}");
    updates = json_number_at(api_get(a, "status"), "volumes.0.counts.updates");
    daemon_kill(a);
    daemon_up(a);
    assert_int_equal(sum_of(a, "updates"), updates);
    api_expect(400, a, "activity?span=0", NULL);
    api_expect(400, a, "activity?span=4294967295", NULL);
    api_expect(404, a, "activity?volume=other", NULL);
}

static json_t *transfer_past(const struct daemon *daemon, int64_t bytes)
{
    json_t *transfer = json_at(api_get(daemon, "status"), "transfers.0");
    return transfer != NULL && json_number_at(transfer, "done_bytes") > bytes ? transfer : NULL;
}

static void a_transfer_shows_how_far_it_has_come(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    struct daemon *b = daemon_new("b");
    struct tap *tap = tap_between(a, b);
    daemon_up(a);
    daemon_up(b);
    daemon_link("home", a, b);
    api_post(b, "offline", "{}");
    struct nfs_context *at_a = client_mount(a, "home");
    client_write_bytes(at_a, "/first", scratch_noise(1, 9 * MIB), 9 * MIB);
    client_write_bytes(at_a, "/second", scratch_noise(2, MIB), MIB);
    tap_allow(tap, 3 * MIB);
    api_post(b, "online", "{}");
    json_t *transfer = NULL;
    WAIT_UNTIL((transfer = transfer_past(b, MIB)) != NULL);
    assert_string_equal(json_text_at(transfer, "site"), "a");
    assert_in_range(json_number_at(transfer, "done_bytes"), MIB, 3 * MIB);
    assert_in_range(json_number_at(transfer, "total_bytes"), 10 * MIB, 10 * MIB + MIB / 10);

    tap_allow(tap, TAP_UNLIMITED);
    api_post(b, "sync", "{}");
    WAIT_UNTIL(transfer_past(b, -1) == NULL);
    json_t *disk = json_at(api_get(b, "status"), "disk");
    assert_true(json_number_at(disk, "used_bytes") >= 10 * MIB);
    assert_true(json_number_at(disk, "total_bytes") > json_number_at(disk, "free_bytes"));
}

static void sample_for(struct lone_site *lone, struct volume_ledger **ledger, int64_t duration,
                       bool is_in_step)
{
    g_autoptr(GArray) exchanges = g_array_new(FALSE, FALSE, sizeof(struct exchange_state));
    struct exchange_state peer = {.peer = 7, .pulls = 1, .is_in_step = is_in_step};
    g_array_append_val(exchanges, peer);
    int64_t end = lone->now + duration;
    do {
        lone->now += ACTIVITY_SAMPLE_INTERVAL;
        site_enter(lone->site);
        struct replica *replica = site_replica_named(lone->site, "v");
        *ledger = *ledger != NULL ? *ledger : volume_ledger_open(replica, exchanges);
        volume_ledger_sample(*ledger, replica, exchanges);
        site_leave(lone->site, NULL);
    } while (lone->now < end);
}

/* Writes and frees the ledger, as at a stop, and returns the staleness of all periods. */
static uint64_t close_ledger(struct lone_site *lone, struct volume_ledger **ledger)
{
    site_enter(lone->site);
    volume_ledger_write(*ledger, lone->site->store);
    g_autoptr(GArray) periods = periods_since(lone->site->store, (*ledger)->volume, 0);
    site_leave(lone->site, NULL);
    g_clear_pointer(ledger, volume_ledger_free);
    uint64_t sum = 0;
    for (guint index = 0; index < periods->len; index++) {
        sum += g_array_index(periods, struct period, index).staleness;
    }
    return sum;
}

static void a_gap_adds_half_its_square_to_the_staleness(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    struct volume_ledger *ledger = NULL;
    sample_for(lone, &ledger, HOUR, true);
    assert_int_equal(close_ledger(lone, &ledger), 0);

    sample_for(lone, &ledger, HOUR - ACTIVITY_SAMPLE_INTERVAL, false);
    sample_for(lone, &ledger, HOUR, true);
    assert_int_equal(close_ledger(lone, &ledger), 3600 * 3600 / 2);

    lone->now += HOUR - ACTIVITY_SAMPLE_INTERVAL;
    sample_for(lone, &ledger, MINUTE, true);
    assert_int_equal(close_ledger(lone, &ledger), 3600 * 3600);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(activity_is_counted_and_outlasts_the_daemon),
        harness_test(a_transfer_shows_how_far_it_has_come),
        harness_test(a_gap_adds_half_its_square_to_the_staleness),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
