/* One mount of Linux's own client, across graft points. */
#include "tests/kernel/guest.h"

static void one_mount_crosses_grafts(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair(",actimeo=0");
    banyan_ok(pair.a, "volume", "create", "outer");
    banyan_ok(pair.a, "volume", "create", "inner");
    banyan_ok(pair.a, "volume", "set", "home", "--local-names", "*.swp");
    banyan_ok(pair.a, "graft", "home:/outer", "outer");
    banyan_ok(pair.a, "graft", "home:/outer/inner", "inner");
    guest_run(pair.guest, "echo deep >a/outer/inner/f; echo top >a/top; echo swap >a/top.swp");
    banyan_ok(pair.a, "sync");

    assert_string_equal(guest_run(pair.guest, "cd b; find . | sort | xargs; cat outer/inner/f"),
                        ". ./outer ./outer/inner ./outer/inner/f ./top\ndeep");
    assert_string_equal(guest_run(pair.guest, "cd b; find . -printf '%D\\n' | sort -u | wc -l\n"
                                              "find . -printf '%i\\n' | sort -u | wc -l\n"
                                              "grep -c /mnt/b /proc/mounts\n"
                                              "cd outer/inner; /bin/pwd"),
                        "1\n5\n1\n/mnt/b/outer/inner");
    assert_contains(guest_run(pair.guest, "ln b/top b/outer/top 2>&1 || true"), "cross-device");
    guest_run(pair.guest, "mv b/top b/outer/inner/moved");

    /* The handles outlast what the daemon knew of their routes. */
    guest_run(pair.guest, "cd b/outer/inner; sleep 600 >/dev/null 2>&1 & echo $! >/run/holder");
    daemon_restart(pair.b);
    assert_string_equal(guest_run(pair.guest, "cat /proc/$(cat /run/holder)/cwd/moved"), "top");
    banyan_ok(pair.b, "sync");
    assert_string_equal(banyan_ok(pair.a, "cat", "inner:/moved"), "top\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(one_mount_crosses_grafts)};
    guest_prepare();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
