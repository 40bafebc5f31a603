/*
 * All that a test of real daemons needs. Run such a test from the build directory, or set BANYAN.
 *
 *     static void a_write_reaches_the_peer(void **state G_GNUC_UNUSED)
 *     {
 *         struct daemon *a = daemon_start("a");
 *         struct daemon *b = daemon_start("b");
 *         daemon_link("home", a, b);
 *         client_write(client_mount(a, "home"), "/f", "text");
 *         banyan_ok(a, "sync");
 *         assert_string_equal(banyan_ok(b, "cat", "home:/f"), "text");
 *     }
 *
 * List it as harness_test(a_write_reaches_the_peer). A helper that cannot do its job fails the
 * test, and whatever a helper returns is freed when the test ends.
 */
#ifndef BANYAN_TESTS_SUPPORT_HARNESS_H
#define BANYAN_TESTS_SUPPORT_HARNESS_H

#include "tests/support/client.h"
#include "tests/support/command.h"
#include "tests/support/daemon.h"
#include "tests/support/scratch.h"

/* Stops the daemons, fails if one ended badly, and frees and removes all that the test made. */
static inline int harness_teardown(void **state)
{
    client_unmount_all();
    bool clean = daemon_stop_all();
    scratch_teardown(state);
    return clean ? 0 : -1;
}

#define harness_test(test) cmocka_unit_test_teardown(test, harness_teardown)

#endif
