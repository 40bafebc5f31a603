/* Users of the daemon's own machine cannot claim to be others. Only root can play several. */
#include "base/address.h"
#include "tests/nfs/network.h"
#include "tests/nfs/steps.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/fsuid.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SKIPPED 77

#define ALICE 4001
#define STRANGER 4002
#define SERVICE 4003
#define ALICE_GROUP 5001
#define STAFF 5002
#define OTHERS 5003
#define FIRST_CLUB 6000
#define LAST_CLUB 6099

/* A socket belongs to the file-system uid of whoever makes it. */
static struct raw *connect_as(uid_t uid, const char *address, const struct served *home)
{
    setfsuid(uid);
    struct raw *raw = raw_connect_between(NULL, address, home->daemon->nfs_port);
    setfsuid(0);
    return raw;
}

static void uncover(void *path)
{
    umount2(path, MNT_DETACH);
}

/* scratch_disk has put the process in a mount namespace of its own, where alone this shows. */
static void use_own_user_database(void)
{
    const char *disk = scratch_disk(MEBIBYTE);
    const char *users = scratch_printf("alice:x:%d:%d::/:/bin/sh\n", ALICE, ALICE_GROUP);
    const char *staff = scratch_printf("staff:x:%d:alice\n", STAFF);
    for (int club = FIRST_CLUB; club <= LAST_CLUB; club++) {
        staff = scratch_printf("%sclub%d:x:%d:alice\n", staff, club, club);
    }
    assert_int_equal(
        mount(scratch_write(disk, "passwd", users, -1), "/etc/passwd", NULL, MS_BIND, NULL), 0);
    scratch_keep("/etc/passwd", uncover);
    assert_int_equal(
        mount(scratch_write(disk, "group", staff, -1), "/etc/group", NULL, MS_BIND, NULL), 0);
    scratch_keep("/etc/group", uncover);
}

static nfs_fh3 file_of_group(const struct served *home, uint32_t gid)
{
    nfs_fh3 file = make_file(home->raw, home->root, scratch_printf("group%u", gid), 0640);
    assert_done(home->raw, SETATTR, file, .new_attributes = {WITH_GID(gid)});
    return file;
}

static void a_user_is_held_to_their_real_uid_and_groups(void **state G_GNUC_UNUSED)
{
    use_own_user_database();
    struct served home = serve_home(network_daemon("a"));
    banyan_ok(home.daemon, "volume", "set", "home", "--exports", "*(no_root_squash)");
    nfs_fh3 of_staff = file_of_group(&home, STAFF);
    nfs_fh3 of_others = file_of_group(&home, OTHERS);

    static const char *const addresses[] = {"127.0.0.1", "::1", "::ffff:127.0.0.1", "10.1.0.1"};
    for (size_t index = 0; index < G_N_ELEMENTS(addresses); index++) {
        struct raw *alice = connect_as(ALICE, addresses[index], &home);
        assert_runs_as(alice, home.root, ALICE, ALICE_GROUP);
        act_as(alice, STRANGER, STAFF);
        assert_runs_as(alice, home.root, ALICE, STAFF);
        act_as(alice, 0, OTHERS);
        alice->groups[alice->group_count++] = OTHERS;
        assert_status(NFS3ERR_ACCES, alice, READ, of_others, 0, 1);
        assert_done(alice, READ, of_staff, 0, 1);
    }

    struct raw *stranger = connect_as(STRANGER, "127.0.0.1", &home);
    assert_runs_as(stranger, home.root, STRANGER, NOBODY_ID);
    act_as(stranger, ALICE, STAFF);
    assert_status(NFS3ERR_ACCES, stranger, READ, of_staff, 0, 1);
}

static void the_user_database_gives_more_than_16_groups(void **state G_GNUC_UNUSED)
{
    use_own_user_database();
    struct served home = serve_home(NULL);
    nfs_fh3 of_club = file_of_group(&home, LAST_CLUB);
    nfs_fh3 of_others = file_of_group(&home, OTHERS);
    struct raw *alice = connect_as(ALICE, "127.0.0.1", &home);
    assert_done(alice, READ, of_club, 0, 1);

    struct raw *machine = home.raw;
    act_as(machine, ALICE, ALICE_GROUP);
    machine->groups[machine->group_count++] = OTHERS;
    assert_status(NFS3ERR_ACCES, machine, READ, of_club, 0, 1);
    banyan_ok(home.daemon, "volume", "set", "home", "--exports", "loopback(manage_gids)");
    assert_runs_as(machine, home.root, ALICE, ALICE_GROUP);
    assert_done(machine, READ, of_club, 0, 1);
    assert_status(NFS3ERR_ACCES, machine, READ, of_others, 0, 1);
    machine->uid = STRANGER;
    assert_done(machine, READ, of_others, 0, 1);
}

static void root_and_the_daemons_user_may_name_anyone(void **state G_GNUC_UNUSED)
{
    struct daemon *daemon = daemon_new("a");
    assert_int_equal(chown(scratch_keep(g_path_get_dirname(daemon->directory), g_free), SERVICE, 0),
                     0);
    /* The capability lets it reach the program, wherever that was built. */
    daemon->launcher = WORDS("setpriv", "--reuid", G_STRINGIFY(SERVICE), "--pdeathsig", "keep",
                             "--inh-caps", "+dac_override", "--ambient-caps", "+dac_override");
    struct served home = serve_home(daemon);
    struct raw *service = connect_as(SERVICE, "127.0.0.1", &home);
    act_as(service, ALICE, OTHERS);
    assert_runs_as(service, home.root, ALICE, OTHERS);
    act_as(home.raw, STRANGER, STAFF);
    assert_runs_as(home.raw, home.root, STRANGER, STAFF);
    assert_runs_as(connect_as(STRANGER, "127.0.0.1", &home), home.root, STRANGER, NOBODY_ID);
}

/* Whether the kernel has forgotten the owner of the socket on this port, and says uid 0. */
static bool passes_for_root(uint16_t port)
{
    /* The columns after the local address: the remote one, four of state, and the uid. */
    const char *pattern = scratch_printf("\\d: 0100007F:%04X( +\\S+){5} +0 ", port);
    return g_regex_match_simple(pattern, scratch_read("/proc/net/tcp", NULL), 0, 0);
}

static void hanging_up_before_the_check_gains_nothing(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 private = make_directory(home.raw, home.root, "private", 0700);
    daemon_signal(home.daemon, SIGSTOP);
    siginfo_t stop;
    assert_int_equal(waitid(P_PID, command_pid(home.daemon->process), &stop, WSTOPPED), 0);
    struct raw *gone = connect_as(STRANGER, "127.0.0.1", &home);
    raw_send(gone, PACK(gone, CREATE, NEW_FILE(private, "planted", 0644)));
    struct address address;
    assert_true(address_of_socket(gone->socket, &address));
    assert_false(passes_for_root(address_port(&address)));
    raw_close(gone);
    WAIT_UNTIL(passes_for_root(address_port(&address)));
    struct raw *half_closed = connect_as(STRANGER, "127.0.0.1", &home);
    raw_send(half_closed, PACK(half_closed, CREATE, NEW_FILE(private, "planted", 0644)));
    shutdown(half_closed->socket, SHUT_WR);
    daemon_signal(home.daemon, SIGCONT);

    assert_int_equal(DECODE(CREATE, raw_receive(half_closed))->status, NFS3ERR_ACCES);
    daemon_restart(home.daemon);
    serve_again(&home);
    assert_status(NFS3ERR_NOENT, home.raw, LOOKUP, {private, "planted"});
}

static void a_cached_reply_is_not_given_to_another_user(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 private = make_directory(home.raw, home.root, "private", 0700);
    GByteArray *call = PACK(home.raw, CREATE, NEW_FILE(private, "f", 0644));
    assert_int_equal(DECODE(CREATE, raw_exchange(home.raw, call))->status, NFS3_OK);
    struct raw *stranger = connect_as(STRANGER, "127.0.0.1", &home);
    assert_int_equal(DECODE(CREATE, raw_exchange(stranger, call))->status, NFS3ERR_ACCES);
}

static int enter_network(void **state)
{
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    network_configure("address add 10.1.0.1/32 dev lo");
    return scratch_teardown(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_user_is_held_to_their_real_uid_and_groups),
        harness_test(the_user_database_gives_more_than_16_groups),
        harness_test(root_and_the_daemons_user_may_name_anyone),
        harness_test(hanging_up_before_the_check_gains_nothing),
        harness_test(a_cached_reply_is_not_given_to_another_user),
    };
    if (geteuid() != 0) {
        puts("*** SKIPPED: the check of local users is NOT tested; that takes root.");
        return g_getenv("CI") != NULL ? EXIT_FAILURE : SKIPPED;
    }
    return cmocka_run_group_tests(tests, enter_network, NULL);
}
