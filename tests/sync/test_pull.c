/* How changes travel, and what they cost on the wire. */
#include "tests/sync/sites.h"
#include "tests/sync/tap.h"

#include <string.h>

struct pair {
    struct daemon *source;
    struct daemon *sink;
    struct tap *tap;
};

static struct pair start_pair(void)
{
    struct pair pair = {daemon_new("a"), daemon_new("b"), NULL};
    pair.tap = tap_between(pair.source, pair.sink);
    daemon_add_arguments(pair.source, "--set", "history.enabled=no");
    daemon_up(pair.source);
    daemon_up(pair.sink);
    daemon_link("home", pair.source, pair.sink);
    return pair;
}

/* The traffic since *mark, once all has arrived. */
static int64_t cost(const struct pair *pair, int64_t *mark)
{
    banyan_ok(pair->source, "sync");
    int64_t before = *mark;
    *mark = tap_bytes(pair->tap);
    return *mark - before;
}

static void changes_cross_a_relay_unasked(void **state G_GNUC_UNUSED)
{
    struct daemon *b = start_founder("b");
    struct daemon *a = start_member("a", b);
    struct daemon *c = start_member("c", b);
    banyan_ok(c, "peer", "pause", "a");
    struct nfs_context *at_a = home(a);
    struct nfs_context *at_c = home(c);
    client_write(at_a, "/there", "out");
    WAIT_UNTIL(client_holds(at_c, "/there", "out"));
    client_write(at_c, "/back", "in");
    WAIT_UNTIL(client_holds(at_a, "/back", "in"));

    client_write(at_c, "/asked", "for");
    banyan_ok(a, "sync");
    assert_string_equal(client_read(at_a, "/asked"), "for");
    assert_false(is_connected(a, "c"));
    assert_converged(a, c);
}

static void a_link_comes_back_by_itself(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    daemon_kill(pair.source);
    WAIT_UNTIL(!is_connected(pair.sink, "a"));
    struct nfs_context *at_sink = home(pair.sink);
    client_write(at_sink, "/meanwhile", "alone");
    daemon_up(pair.source);
    struct nfs_context *at_source = home(pair.source);
    WAIT_UNTIL(client_holds(at_source, "/meanwhile", "alone"));
    client_write(at_source, "/after", "together");
    WAIT_UNTIL(client_holds(at_sink, "/after", "together"));
    assert_string_equal(alerts_at(pair.source), "");
    assert_string_equal(alerts_at(pair.sink), "");
}

static void a_site_that_moves_is_found_again(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    daemon_stop(b);
    b->peer_port = daemon_reserve_port();
    daemon_up(b);
    banyan_ok(b, "sync");
    assert_string_equal(join_names(json_at(peer_at(a, "b"), "addresses")),
                        scratch_printf("127.0.0.1:%d", b->peer_port));
}

static void traffic_follows_change(void **state G_GNUC_UNUSED)
{
    const size_t size = 9 * MIB + 123;
    struct pair pair = start_pair();
    struct nfs_context *nfs = home(pair.source);
    char *bytes = scratch_noise(1, size);
    int64_t mark = 0;
    cost(&pair, &mark);
    assert_in_range(cost(&pair, &mark), 1, 4 * KIB);

    client_write_bytes(nfs, "/big", bytes, size);
    assert_in_range(cost(&pair, &mark), size, size + size / 50);
    memset(bytes + 5 * MIB, 'x', 8);
    client_write_at(nfs, "/big", 5 * MIB, bytes + 5 * MIB, 8);
    assert_in_range(cost(&pair, &mark), 60 * KIB, 128 * KIB);
    client_write_bytes(nfs, "/copy", bytes, size);
    assert_in_range(cost(&pair, &mark), 1, size / 100);
    assert_file_holds(pair.sink, "/big", bytes, size);
    assert_file_holds(pair.sink, "/copy", bytes, size);

    GString *text = g_string_new(NULL);
    while (text->len < 2 * MIB) {
        g_string_append_printf(text, "line %zu of a text that compresses\n", text->len);
    }
    const char *lines = scratch_keep(g_string_free(text, FALSE), g_free);
    client_write(nfs, "/text", lines);
    assert_in_range(cost(&pair, &mark), 1, MIB / 2);
    assert_file_holds(pair.sink, "/text", lines, strlen(lines));
}

static void a_tree_of_many_pages_arrives_and_is_renamed_cheaply(void **state G_GNUC_UNUSED)
{
    const int files = 3200;
    struct pair pair = start_pair();
    char *tree = scratch_directory();
    for (int i = 0; i < files; i++) {
        scratch_write(tree, scratch_printf("%0240d", i), &i, sizeof i);
    }
    banyan_ok(pair.sink, "offline");
    banyan_ok(pair.source, "import", tree, "home:/tree");
    banyan_ok(pair.sink, "online");
    banyan_ok(pair.sink, "sync");
    assert_true(json_number_at(banyan_json(pair.sink, "status"), "volumes.0.objects") > files);

    int64_t mark = tap_bytes(pair.tap);
    client_rename(home(pair.source), "/tree", "/moved");
    assert_in_range(cost(&pair, &mark), 1, 8 * KIB);
    int last = files - 1;
    assert_file_holds(pair.sink, scratch_printf("/moved/%0240d", last), &last, sizeof last);
    assert_converged(pair.source, pair.sink);
}

/* Leaves a pull of a small and a big file stalled, with `allowed` bytes across. */
static void stall_pull(const struct pair *pair, const void *bytes, size_t size, size_t allowed)
{
    banyan_ok(pair->sink, "offline");
    client_write(home(pair->source), "/small", "before");
    client_write_bytes(home(pair->source), "/big", bytes, size);
    tap_allow(pair->tap, (int64_t)allowed);
    banyan_ok(pair->sink, "online");
    WAIT_UNTIL(tap_is_dry(pair->tap));
}

static void kill_in_a_pull(bool kill_source)
{
    const size_t size = 12 * MIB;
    struct pair pair = start_pair();
    void *bytes = scratch_noise(2, size);
    stall_pull(&pair, bytes, size, 9 * MIB);
    WAIT_UNTIL(json_number_at(peer_at(pair.sink, "a"), "receiving_bytes") > (int64_t)(7 * MIB));
    struct daemon *victim = kill_source ? pair.source : pair.sink;
    daemon_kill(victim);
    daemon_up(victim);
    assert_false(client_exists(home(pair.sink), "/big"));

    /* A link that the tap has starved would take its time to fail. */
    banyan_ok(pair.sink, "offline");
    int64_t mark = tap_bytes(pair.tap);
    tap_allow(pair.tap, TAP_UNLIMITED);
    banyan_ok(pair.sink, "online");
    banyan_ok(pair.sink, "sync");
    assert_in_range(cost(&pair, &mark), 3 * MIB, 8 * MIB);
    assert_file_holds(pair.sink, "/big", bytes, size);
    assert_string_equal(client_read(home(pair.sink), "/small"), "before");
    banyan_ok(pair.sink, "fsck");
}

/* Scenario 30. */
static void a_pull_resumes_after_the_receiver_is_killed(void **state G_GNUC_UNUSED)
{
    kill_in_a_pull(false);
}

static void a_pull_resumes_after_the_sender_is_killed(void **state G_GNUC_UNUSED)
{
    kill_in_a_pull(true);
}

static void a_file_that_is_replaced_in_transit_arrives_new(void **state G_GNUC_UNUSED)
{
    const size_t size = 24 * MIB;
    struct pair pair = start_pair();
    stall_pull(&pair, scratch_noise(3, size), size, MIB);
    client_remove(home(pair.source), "/big");
    client_write(home(pair.source), "/big", "short");
    tap_allow(pair.tap, TAP_UNLIMITED);
    banyan_ok(pair.source, "sync");
    assert_string_equal(client_read(home(pair.sink), "/big"), "short");
    assert_converged(pair.source, pair.sink);
    banyan_ok(pair.sink, "fsck");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(changes_cross_a_relay_unasked),
        harness_test(a_link_comes_back_by_itself),
        harness_test(a_site_that_moves_is_found_again),
        harness_test(traffic_follows_change),
        harness_test(a_tree_of_many_pages_arrives_and_is_renamed_cheaply),
        harness_test(a_pull_resumes_after_the_receiver_is_killed),
        harness_test(a_pull_resumes_after_the_sender_is_killed),
        harness_test(a_file_that_is_replaced_in_transit_arrives_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
