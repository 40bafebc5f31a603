/* Linux's NFS client, when its server's address moves to another replica. */
#include "tests/kernel/guest.h"

/* The reader and the writer each hold a file open across the move, and so cannot look it up again.
 */
static const char open_files[] =
    "mkdir a/d; echo before >a/d/written; seq 50000 >a/d/read; stat -c %i a/d/* >/mnt/ids\n"
    "(exec 3<a/d/read 4>>a/d/written; cd a/d; touch /mnt/open\n"
    " until [[ -e /mnt/moved ]]; do sleep 0.05; done\n"
    " echo 3 >/proc/sys/vm/drop_caches\n"
    " seq 50000 | cmp - /dev/fd/3 && echo after >&4 && exec 4>&- && echo new >made\n"
    " echo $? >/mnt/status) >/mnt/output 2>&1 </dev/null &\n"
    "until [[ -e /mnt/open ]]; do sleep 0.05; done\n";

static const char carry_on[] = "touch /mnt/moved; until [[ -s /mnt/status ]]; do sleep 0.05; done\n"
                               "cat /mnt/output /mnt/status\n"
                               "stat -c %i a/d/read a/d/written | cmp - /mnt/ids\n";

static void a_client_carries_on_with_the_same_handles(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    guest_run(pair.guest, "umount b");
    guest_run(pair.guest, open_files);
    banyan_ok(pair.a, "sync");
    daemon_kill(pair.a);
    daemon_stop(pair.b);
    daemon_add_arguments(pair.b, "--nfs", scratch_printf("[::]:%d", pair.a->nfs_port));
    daemon_up(pair.b);
    assert_string_equal(guest_run(pair.guest, carry_on), "0");
    assert_string_equal(banyan_ok(pair.b, "cat", "home:/d/written"), "before\nafter\n");
    assert_string_equal(banyan_ok(pair.b, "cat", "home:/d/made"), "new\n");
}

int main(void)
{
    guest_prepare();
    const struct CMUnitTest tests[] = {harness_test(a_client_carries_on_with_the_same_handles)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
