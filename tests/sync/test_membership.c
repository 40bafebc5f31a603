/* Inviting, joining, pausing, forgetting and leaving. */
#include "tests/sync/sites.h"

#include <string.h>

static void members_learn_of_each_other(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/f", "first");
    struct daemon *b = start_member("b", a);
    struct daemon *c = start_member("c", b);
    assert_string_equal(client_read(home(c), "/f"), "first");
    WAIT_UNTIL(is_connected(a, "c"));
    assert_string_equal(names_at(a, "members"), "a b c");

    daemon_stop(b);
    client_write(home(c), "/g", "direct");
    json_t *report = banyan_json(c, "sync");
    assert_string_equal(join_names(json_at(report, "synced")), "a");
    assert_string_equal(join_names(json_at(report, "unreachable")), "b");
    assert_string_equal(client_read(home(a), "/g"), "direct");
    assert_converged(a, c);
}

static void a_token_works_once_and_only_when_whole(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = daemon_start("b");
    struct daemon *c = daemon_start("c");
    char *brief = g_strchomp(banyan_ok(a, "invite", "home", "--expires", "1s"));
    int64_t expiry = g_get_real_time() + G_USEC_PER_SEC;
    char *token = invitation(a);
    char *mistyped = scratch_printf("%s", token);
    mistyped[40] = mistyped[40] == 'A' ? 'B' : 'A';
    assert_contains(banyan_fails(b, "join", "nonsense"), "not a valid invitation");
    assert_contains(banyan_fails(b, "join", mistyped), "not a valid invitation");
    assert_contains(banyan_fails(b, "join", scratch_printf("%.60s", token)), "not a valid");
    assert_contains(banyan_fails(a, "join", token), "this site gave out");

    daemon_stop(a);
    assert_contains(banyan_fails(b, "join", token), "cannot reach");
    daemon_up(a);
    banyan_ok(b, "join", token);
    assert_contains(banyan_fails(b, "join", token), "already been used");
    assert_contains(banyan_fails(c, "join", token), "already been used");
    WAIT_UNTIL(g_get_real_time() > expiry);
    assert_contains(banyan_fails(c, "join", brief), "expired");
    assert_string_equal(names_at(a, "members"), "a b");
    assert_int_equal(json_array_size(json_at(banyan_json(c, "status"), "volumes")), 0);
}

static void a_clash_of_names_spends_no_token(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    char *token = invitation(a);
    assert_contains(banyan_fails(daemon_start("A"), "join", token), "already has a member");
    struct daemon *b = start_founder("b");
    assert_contains(banyan_fails(b, "join", token), "another volume named home");
    assert_contains(banyan_fails(b, "volume", "leave", "home"), "--force");
    banyan_ok(b, "volume", "leave", "home", "--force");
    banyan_ok(b, "join", token);
    assert_string_equal(names_at(a, "members"), "a b");
}

static void another_site_at_the_address_is_not_believed(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    char *token = invitation(a);
    daemon_stop(a);
    struct daemon *successor = daemon_new("a");
    successor->peer_port = a->peer_port;
    daemon_up(successor);
    assert_contains(banyan_fails(daemon_start("b"), "join", token), "another site answers");
}

static void a_peer_gets_only_its_own_volumes(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct daemon *c = daemon_start("c");
    daemon_link("work", a, c);
    client_write(client_mount(a, "work"), "/plan", "private");
    banyan_ok(a, "sync");
    assert_string_equal(banyan_ok(c, "cat", "work:/plan"), "private");
    assert_int_equal(json_array_size(json_at(banyan_json(b, "status"), "volumes")), 1);
    assert_null(peer_at(b, "c"));
    assert_string_equal(join_names(json_at(peer_at(a, "b"), "volumes")), "home");
}

static void assert_cut_until(struct daemon *a, struct daemon *b, const char *const *remedy,
                             const char *text)
{
    daemon_restart(a);
    client_write(home(a), "/from-a", text);
    client_write(home(b), "/from-b", text);
    assert_string_equal(join_names(json_at(banyan_json(a, "sync"), "unreachable")), "b");
    assert_string_equal(join_names(json_at(banyan_json(b, "sync"), "unreachable")), "a");
    assert_true(json_number_at(peer_at(a, "b"), "backlog") > 0);
    assert_false(client_holds(home(b), "/from-a", text));
    assert_false(client_holds(home(a), "/from-b", text));

    command_output(command_words(a, remedy));
    struct nfs_context *at_a = home(a);
    struct nfs_context *at_b = home(b);
    WAIT_UNTIL(client_holds(at_b, "/from-a", text) && client_holds(at_a, "/from-b", text));
}

static void pausing_and_going_offline_cut_both_ways_and_last(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    assert_contains(banyan_fails(a, "peer", "pause", "nobody"), "no peer");
    banyan_ok(a, "peer", "pause", "b");
    assert_cut_until(a, b, WORDS("peer", "resume", "b"), "paused");
    banyan_ok(a, "offline");
    assert_cut_until(a, b, WORDS("online"), "offline");
    banyan_ok(a, "sync");
    assert_int_equal(json_number_at(peer_at(a, "b"), "backlog"), 0);
}

/* Scenario 31. */
static void a_forgotten_site_returns_by_invitation(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_mkdir(home(a), "/d");
    client_write(home(a), "/d/removed", "old");
    client_write(home(a), "/kept", "old");
    struct daemon *b = start_member("b", a);
    banyan_ok(b, "offline");
    client_write(home(b), "/unsent", "precious");
    client_write(home(b), "/kept", "edited");
    client_remove(home(a), "/d");
    banyan_ok(a, "peer", "forget", "b");
    banyan_ok(a, "sync");
    assert_int_equal(tombstones_at(a), 0);

    banyan_ok(b, "online");
    assert_contains(banyan_fails(b, "sync"), "forgotten");
    assert_contains(problem_with(b, "a"), "new invitation");
    assert_string_equal(client_list(home(a), "/"), "kept");

    daemon_join("home", a, b);
    banyan_ok(b, "sync");
    assert_string_equal(client_list(home(a), "/"), "kept unsent");
    assert_string_equal(client_list(home(b), "/"), "kept unsent");
    assert_string_equal(client_read(home(a), "/kept"), "edited");
    assert_string_equal(alerts_at(b), "");
    assert_converged(a, b);
}

static void sites_that_forgot_each_other_can_make_up(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    banyan_ok(a, "peer", "forget", "b");
    banyan_ok(b, "peer", "forget", "a");
    client_write(home(a), "/a", "a");
    client_write(home(b), "/b", "b");
    daemon_join("home", a, b);
    banyan_ok(a, "sync");
    assert_string_equal(client_list(home(a), "/"), "a b");
    assert_converged(a, b);
}

static void leaving_hands_the_changes_over_first(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    banyan_ok(a, "offline");
    client_write(home(b), "/last", "words");
    assert_contains(banyan_fails(b, "volume", "leave", "home"), "no other member");
    banyan_ok(a, "online");
    banyan_ok(b, "volume", "leave", "home");
    assert_null(client_try_mount(b, "home"));
    assert_string_equal(client_read(home(a), "/last"), "words");
    assert_string_equal(names_at(a, "members"), "a");

    daemon_join("home", a, b);
    assert_string_equal(client_read(home(b), "/last"), "words");
    client_write(home(b), "/again", "hello");
    banyan_ok(b, "sync");
    assert_converged(a, b);
    assert_string_equal(alerts_at(b), "");

    banyan_ok(a, "offline");
    banyan_ok(b, "volume", "leave", "home", "--force");
    banyan_ok(a, "online");
    WAIT_UNTIL(strcmp(names_at(a, "members"), "a") == 0);
}

static void two_sites_do_not_both_leave_on_the_other(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct command *first = command_start(command_words(a, WORDS("volume", "leave", "home")));
    struct command *second = command_start(command_words(b, WORDS("volume", "leave", "home")));
    int failures = command_finish(first).status + command_finish(second).status;
    assert_true(failures > 0);
    assert_true(client_try_mount(a, "home") || client_try_mount(b, "home"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(members_learn_of_each_other),
        harness_test(a_token_works_once_and_only_when_whole),
        harness_test(a_clash_of_names_spends_no_token),
        harness_test(another_site_at_the_address_is_not_believed),
        harness_test(a_peer_gets_only_its_own_volumes),
        harness_test(pausing_and_going_offline_cut_both_ways_and_last),
        harness_test(a_forgotten_site_returns_by_invitation),
        harness_test(sites_that_forgot_each_other_can_make_up),
        harness_test(leaving_hands_the_changes_over_first),
        harness_test(two_sites_do_not_both_leave_on_the_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
