/* Plain mounts and locks, with two kernels as clients and their own rpcbind and rpc.statd. */
#include "tests/kernel/guest.h"
#include "tests/nfs/locking.h"
#include "tests/nfs/network.h"

#include <sys/mount.h>
#include <unistd.h>

#define EXPORTS "loopback 10.77.0.0/16(no_root_squash) fd77::/16(no_root_squash)"

/* The second guest comes by IPv6. */
static const char *const servers[] = {"10.77.0.1", "[fd77:1::1]"};

/* `hold FILE` locks it until the guest ends. */
#define HOLD                                                                                       \
    "hold() { (flock 9; touch /run/held; exec sleep 9999) 9>>$1 >/dev/null 2>&1 &\n"               \
    "         until [[ -e /run/held ]]; do sleep 0.05; done; }\n"

static struct daemon *start_server(const char *portmapper)
{
    struct daemon *daemon = network_daemon("a");
    daemon_add_arguments(daemon, "--set", scratch_printf("nfs.portmapper=%s", portmapper), "--set",
                         "log.level=debug");
    assert_int_equal(g_mkdir_with_parents(daemon->directory, 0700), 0);
    scratch_write(daemon->directory, "banyan.conf", "[nfs]\ngrace = 1h\n", -1);
    daemon_up(daemon);
    banyan_ok(daemon, "volume", "create", "home");
    banyan_ok(daemon, "volume", "set", "home", "--exports", EXPORTS);
    return daemon;
}

/* `memory` is what rpc.statd had on disk in an earlier life, from `remember`; or "". */
static struct guest *start_client(int number, const char *memory)
{
    struct guest *guest = guest_boot(number);
    guest_run(guest, scratch_printf("busybox mount -t tmpfs tmpfs /var/lib/nfs\n"
                                    "mkdir -p /var/lib/nfs/sm /var/lib/nfs/sm.bak /run/rpcbind a\n"
                                    "base64 -d <<<'%s' | tar -xz -C /var/lib/nfs || true\n"
                                    "rpcbind\n"
                                    "until rpcinfo -p 127.0.0.1; do sleep 0.05; done\n"
                                    "rpc.statd\n"
                                    "mount.nfs %s:/home a -o vers=3\n",
                                    memory, servers[number]));
    return guest;
}

static char *remember(struct guest *guest)
{
    return guest_run(guest, "tar -cz -C /var/lib/nfs . | base64 -w0");
}

static void assert_locked_out(struct guest *guest)
{
    assert_string_equal(guest_run(guest, "flock -n -E 7 a/file true || echo $?"), "7");
}

static void two_clients_update_one_database(void **state G_GNUC_UNUSED)
{
    start_server("serve");
    struct guest *guests[] = {start_client(0, ""), start_client(1, "")};
    assert_contains(guest_run(guests[0], "showmount -e 10.77.0.1"), "/home 127.0.0.0/8");
    guest_run(guests[0], "sqlite3 a/db 'CREATE TABLE counter (n); INSERT INTO counter VALUES (0);"
                         "CREATE TABLE log (n UNIQUE, client, filler)'");
    /* Each goes on until the other has come between its own turns ten times. */
    static const char turns[] =
        "until sqlite3 -bail -cmd '.timeout 200000' a/db \"BEGIN IMMEDIATE;\n"
        "    UPDATE counter SET n = n + 1;\n"
        "    INSERT INTO log SELECT n, $NUMBER, randomblob(900) FROM counter; COMMIT;\n"
        "    SELECT count(*) >= 20 FROM log AS a, log AS b\n"
        "     WHERE b.n = a.n + 1 AND a.client != b.client\" >/run/enough || exit\n"
        "    echo >>/run/turns; [[ $(</run/enough) == 1 ]]\n"
        "do sleep 0.02; done\n"
        "wc -l </run/turns\n";
    guest_begin(guests[0], turns);
    guest_begin(guests[1], turns);
    guint64 total = g_ascii_strtoull(guest_finish(guests[0]), NULL, 10);
    total += g_ascii_strtoull(guest_finish(guests[1]), NULL, 10);
    assert_string_equal(guest_run(guests[1], "sqlite3 a/db 'PRAGMA integrity_check;"
                                             "SELECT n, (SELECT count(*) FROM log) FROM counter'"),
                        scratch_printf("ok\n%u|%u", (unsigned)total, (unsigned)total));
}

static void await_log(const struct daemon *daemon, const char *text)
{
    WAIT_UNTIL(strstr(daemon_log(daemon), text) != NULL);
}

static void locks_outlast_the_server_but_not_their_client(void **state G_GNUC_UNUSED)
{
    struct daemon *daemon = start_server("serve");
    struct guest *holder = start_client(0, "");
    struct guest *other = start_client(1, "");
    guest_run(holder, HOLD "hold a/file");
    assert_locked_out(other);

    daemon_kill(daemon);
    daemon_up(daemon);
    await_log(daemon, "10.77.0.2 has taken a lock again");
    end_grace(daemon);
    assert_locked_out(other);

    guest_begin(other, HOLD "hold a/file");
    await_log(daemon, "a lock is awaited");
    const char *memory = remember(holder);
    guest_crash(holder);
    holder = start_client(0, memory);
    guest_finish(other);
    assert_locked_out(holder);
}

static bool is_registered(const char *program)
{
    return strstr(command_run(WORDS("rpcinfo", "-p", "127.0.0.1")).out, program) != NULL;
}

/* Under a shell of its own, since a process that changes its user outlives its parent. */
static void start_service(const char *script)
{
    command_start(WORDS("unshare", "--pid", "--fork", "--kill-child", "sh", "-c", script));
}

static void a_plain_mount_works_through_rpcbind(void **state G_GNUC_UNUSED)
{
    if (chown(scratch_directory(), 1, 1) != 0) {
        print_message("*** SKIPPED: rpcbind is NOT tested; that takes root.\n");
        assert_null(g_getenv("CI"));
        return;
    }
    network_own_run_directory();
    struct daemon *rival = network_daemon("b");
    daemon_add_arguments(rival, "--set", "nfs.portmapper=register");
    assert_contains(daemon_refuses(rival), "cannot register with rpcbind");
    start_service("rpcbind -f; exit");
    WAIT_UNTIL(is_registered("100000"));
    daemon_up(rival);
    daemon_kill(rival);

    struct daemon *daemon = start_server("register");
    assert_contains(daemon_refuses(rival), "another NFS server is registered");
    struct guest *guests[] = {start_client(0, ""), start_client(1, "")};
    assert_contains(guest_run(guests[0], "showmount -e 10.77.0.1"), "/home 127.0.0.0/8");
    guest_run(guests[1], HOLD "hold a/file");
    assert_locked_out(guests[0]);
    daemon_stop(daemon);
    assert_false(is_registered("100003"));

    /* As on a machine that is an NFS client itself. */
    assert_int_equal(mount(scratch_disk(MEBIBYTE), "/var/lib/nfs", NULL, MS_BIND, NULL), 0);
    start_service("mkdir /var/lib/nfs/sm /var/lib/nfs/sm.bak; rpc.statd -F --no-notify; exit");
    WAIT_UNTIL(is_registered("100024"));
    daemon_up(daemon);
    assert_contains(daemon_log(daemon), "no locks are on offer");
    assert_contains(json_text_at(banyan_json(daemon, "mount", "home"), "remote"), "nolock");
    daemon_stop(daemon);
    assert_true(is_registered("100024"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(two_clients_update_one_database),
        harness_test(locks_outlast_the_server_but_not_their_client),
        harness_test(a_plain_mount_works_through_rpcbind),
    };
    guest_prepare();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
