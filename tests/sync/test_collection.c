/* Tombstones go when all members know that all members know, and not before. */
#include "tests/sync/sites.h"

static void assert_collected(struct daemon *daemon, const char *listing)
{
    assert_int_equal(tombstones_at(daemon), 0);
    assert_string_equal(names_at(daemon, "collection_waits_for"), "");
    assert_string_equal(client_list(home(daemon), "/"), listing);
}

/* Scenario 10, with a member that joins meanwhile and one that is reached through a relay. */
static void an_absent_member_holds_collection_up(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/f", "doomed");
    client_write(home(a), "/g", "stays");
    struct daemon *b = start_member("b", a);
    struct daemon *c = start_member("c", b);
    banyan_ok(c, "peer", "pause", "a");
    banyan_ok(a, "sync");
    banyan_ok(c, "offline");
    client_remove(home(a), "/f");
    banyan_ok(a, "sync");
    assert_int_equal(tombstones_at(a), 1);
    assert_int_equal(tombstones_at(b), 1);
    assert_string_equal(names_at(a, "collection_waits_for"), "c");

    struct daemon *d = start_member("d", b);
    banyan_ok(d, "sync");
    banyan_ok(d, "offline");
    daemon_restart(a);
    banyan_ok(c, "online");
    banyan_ok(c, "sync");
    assert_string_equal(client_list(home(c), "/"), "g");
    assert_string_equal(names_at(a, "collection_waits_for"), "d");
    assert_int_equal(tombstones_at(a), 1);

    banyan_ok(d, "online");
    banyan_ok(d, "sync");
    assert_collected(a, "g");
    assert_collected(b, "g");
    assert_collected(c, "g");
    assert_collected(d, "g");
    assert_converged(a, c);
}

static void a_member_that_joins_at_a_stale_site_is_waited_for(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/f", "doomed");
    struct daemon *b = start_member("b", a);
    banyan_ok(a, "offline");
    client_remove(home(a), "/f");
    banyan_ok(a, "sync");
    struct daemon *c = start_member("c", b);
    assert_string_equal(client_list(home(c), "/"), "f");
    banyan_ok(c, "offline");
    banyan_ok(a, "online");
    banyan_ok(a, "sync");
    assert_int_equal(tombstones_at(a), 1);
    assert_string_equal(names_at(a, "collection_waits_for"), "c");

    /* Nobody asks this time. */
    banyan_ok(c, "online");
    WAIT_UNTIL(tombstones_at(a) + tombstones_at(b) == 0 && tombstones_at(c) == 0);
    assert_collected(c, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(an_absent_member_holds_collection_up),
        harness_test(a_member_that_joins_at_a_stale_site_is_waited_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
