/* The daemon's own portmapper, and what it answers over UDP. */
#include "tests/nfs/network.h"
#include "tests/nfs/steps.h"

#include <errno.h>
#include <nfsc/libnfs-raw-portmap.h>

#define STRANGER "10.1.0.2"

static struct served serve_with_portmapper(void)
{
    struct daemon *daemon = network_daemon("a");
    daemon_add_arguments(daemon, "--set", "nfs.portmapper=serve");
    return serve_home(daemon);
}

static void the_usual_tools_find_every_program(void **state G_GNUC_UNUSED)
{
    struct served home = serve_with_portmapper();
    int port = home.daemon->nfs_port;
    assert_contains(command_output(WORDS("rpcinfo", "-p", "127.0.0.1")),
                    scratch_printf("100003    3   tcp  %5d", port));
    assert_contains(command_output(WORDS("rpcinfo", "127.0.0.1")),
                    scratch_printf("127.0.0.1.%d.%d", port / 256, port % 256));
    assert_contains(command_output(WORDS("rpcinfo", "-l", "127.0.0.1", "100005", "3")),
                    "inet/udp/clts");
    static const char *const reachable[][3] = {
        {"tcp", "127.0.0.1", "100003"}, {"udp", "127.0.0.1", "100005"}, {"tcp6", "::1", "100021"},
        {"udp6", "::1", "100024"},      {"udp", "127.0.0.1", "100000"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(reachable); index++) {
        const char *const *words = reachable[index];
        assert_contains(command_output(WORDS("rpcinfo", "-T", words[0], words[1], words[2])),
                        "ready and waiting");
    }
    assert_int_equal(command_run(WORDS("rpcinfo", "-T", "udp", "127.0.0.1", "100003")).status, 1);
    assert_contains(command_output(WORDS("showmount", "-e", "127.0.0.1")), "/home 127.0.0.0/8");
    assert_contains(json_text_at(banyan_json(home.daemon, "mount", "home"), "remote"),
                    "mount -t nfs -o vers=3,nosuid,nodev ");
}

static void port_111_takes_no_registrations_and_passes_nothing_on(void **state G_GNUC_UNUSED)
{
    struct served home = serve_with_portmapper();
    struct raw *raw = raw_connect(PMAP_PORT);
    pmap2_mapping mapping = {NFS_PROGRAM, NFS_V3, IPPROTO_TCP, 1};
    const uint32_t answers[] = {[PMAP2_GETPORT] = (uint32_t)home.daemon->nfs_port};
    for (uint32_t procedure = PMAP2_SET; procedure <= PMAP2_GETPORT; procedure++) {
        GByteArray *call =
            raw_pack(raw, PMAP_PROGRAM, 2, procedure, ZDR_CODEC(pmap2_mapping), &mapping);
        assert_int_equal(raw_word(raw_exchange(raw, call), 6), answers[procedure]);
    }
    for (uint32_t version = 2; version <= 4; version++) {
        GByteArray *call = raw_pack(raw, PMAP_PROGRAM, version, PMAP2_CALLIT, NULL, NULL);
        assert_int_equal(raw_word(raw_exchange(raw, call), 5), PROC_UNAVAIL);
    }
    assert_int_equal(raw_word(raw_exchange(raw, PACK(raw, GETATTR, home.root)), 5), PROG_UNAVAIL);

    struct daemon *second = network_daemon("b");
    daemon_add_arguments(second, "--set", "nfs.portmapper=serve");
    assert_contains(daemon_refuses(second), "nfs.portmapper = register");
}

/* The reply must come from the address that was dialled, which is not the route's choice. */
static GByteArray *exchange_datagram(const char *source, int port, const GByteArray *call)
{
    int socket = raw_datagram_socket(source, 0);
    struct address server;
    assert_true(address_parse(scratch_printf("10.1.0.1:%d", port), &server, NULL));
    assert_int_equal(connect(socket, &server.any, address_length(&server)), 0);
    assert_int_equal(send(socket, call->data, call->len, 0), call->len);
    return raw_receive_datagram(socket, &server);
}

static void a_stranger_gets_no_more_bytes_than_it_sent(void **state G_GNUC_UNUSED)
{
    struct served home = serve_with_portmapper();
    home.raw->flavor = AUTH_NONE;
    const uint32_t programs[][3] = {
        {PMAP_PROGRAM, 2, PMAP_PORT},
        {PMAP_PROGRAM, 4, PMAP_PORT},
        {MOUNT_PROGRAM, MOUNT_V3, (uint32_t)home.daemon->nfs_port},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(programs); index++) {
        const uint32_t *program = programs[index];
        for (uint32_t procedure = 0; procedure <= 12; procedure++) {
            GByteArray *call = raw_pack(home.raw, program[0], program[1], procedure, NULL, NULL);
            assert_in_range(exchange_datagram(STRANGER, (int)program[2], call)->len, 1, call->len);
        }
    }
    GByteArray *dump = raw_pack(home.raw, PMAP_PROGRAM, 2, PMAP2_DUMP, NULL, NULL);
    assert_in_range(exchange_datagram("127.0.0.1", PMAP_PORT, dump)->len, dump->len + 1, 1024);
}

static uint32_t mount_by_datagram(const struct served *home, const char *source, char *path)
{
    GByteArray *call =
        raw_pack(home->raw, MOUNT_PROGRAM, MOUNT_V3, MOUNT3_MNT, ZDR_CODEC(dirpath), &path);
    return raw_word(exchange_datagram(source, home->daemon->nfs_port, call), 6);
}

static void a_local_datagram_cannot_claim_to_be_root(void **state G_GNUC_UNUSED)
{
    struct served home = serve_with_portmapper();
    make_directory(home.raw, make_directory(home.raw, home.root, "private", 0700), "below", 0777);
    mount_path(home.raw, "/home/private/below");
    assert_int_equal(mount_by_datagram(&home, "127.0.0.1", "/home"), MNT3_OK);
    assert_int_equal(mount_by_datagram(&home, "127.0.0.1", "/home/private/below"), MNT3ERR_ACCES);
    assert_int_equal(mount_by_datagram(&home, STRANGER, "/home"), MNT3ERR_ACCES);
}

static int enter_network(void **state)
{
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    network_configure("address add 10.1.0.1/32 dev lo");
    network_configure("address add " STRANGER "/32 dev lo");
    return scratch_teardown(state);
}

/* libtirpc would ask an rpcbind of the real machine, by its socket in /run. */
static int hide_rpcbind(void **state G_GNUC_UNUSED)
{
    network_own_run_directory();
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_usual_tools_find_every_program, hide_rpcbind,
                                        harness_teardown),
        harness_test(port_111_takes_no_registrations_and_passes_nothing_on),
        harness_test(a_stranger_gets_no_more_bytes_than_it_sent),
        harness_test(a_local_datagram_cannot_claim_to_be_root),
    };
    return cmocka_run_group_tests(tests, enter_network, NULL);
}
