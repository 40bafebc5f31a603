/* Many calls, many clients, slow clients, and calls that come twice. */
#include "tests/nfs/steps.h"

#include <sys/resource.h>
#include <sys/socket.h>

#include <arpa/inet.h>

static nfs_fh3 make_large_file(const struct served *home, const char *bytes)
{
    nfs_fh3 file = make_file(home->raw, home->root, "large", 0644);
    assert_done(home->raw, WRITE, BYTES_AT(file, 0, bytes, MEBIBYTE, FILE_SYNC));
    return file;
}

/* ThreadSanitizer keeps up to four bytes of its own for each of the program's. */
#ifdef __SANITIZE_THREAD__
#define MEMORY_FACTOR 5
#else
#define MEMORY_FACTOR 1
#endif

static uint64_t peak_memory(const struct daemon *daemon)
{
    const char *path = scratch_printf("/proc/%d/status", command_pid(daemon->process));
    const char *line = strstr(scratch_read(path, NULL), "VmHWM:");
    assert_non_null(line);
    return g_ascii_strtoull(line + strlen("VmHWM:"), NULL, 10) * 1024;
}

/* AddressSanitizer would otherwise hold on to hundreds of megabytes that were freed. */
static struct daemon *daemon_to_be_weighed(void)
{
    struct daemon *daemon = daemon_new("a");
    static const char *const launcher[] = {"env", "ASAN_OPTIONS=quarantine_size_mb=1", NULL};
    daemon->launcher = launcher;
    return daemon;
}

static void calls_in_flight_are_each_answered_once(void **state G_GNUC_UNUSED)
{
    enum {
        BLOCKS = 300,
        BLOCK = 9000
    };
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    const char *bytes = scratch_noise(1, (size_t)BLOCKS * BLOCK);
    uint32_t first = raw->xid + 1;
    for (size_t index = 0; index < BLOCKS; index++) {
        size_t at = index * 7 % BLOCKS * BLOCK;
        raw_send(raw, PACK(raw, WRITE, BYTES_AT(file, at, bytes + at, BLOCK, index % 3)));
        raw_send(raw, index % 10 == 0 ? PACK(raw, COMMIT, file, 0, 0) : PACK(raw, GETATTR, file));
    }
    /* Replies that are owed still come after the client has said all that it had to. */
    shutdown(raw->socket, SHUT_WR);
    bool answered[2 * BLOCKS] = {false};
    for (size_t index = 0; index < G_N_ELEMENTS(answered); index++) {
        GByteArray *reply = raw_receive(raw);
        uint32_t call = raw_word(reply, 0) - first;
        assert_true(call < G_N_ELEMENTS(answered) && !answered[call]);
        answered[call] = true;
        assert_int_equal(raw_word(reply, 6), NFS3_OK);
    }
    assert_null(raw_try_receive(raw));
    serve_again(&home);
    assert_bytes_at(home.raw, file, 0, bytes, (size_t)BLOCKS * BLOCK);
}

static void a_client_that_does_not_read_holds_up_nobody(void **state G_GNUC_UNUSED)
{
    enum {
        READS = 200
    };
    struct served home = serve_home(daemon_to_be_weighed());
    const char *bytes = scratch_noise(2, MEBIBYTE);
    nfs_fh3 file = make_large_file(&home, bytes);
    uint64_t at_rest = peak_memory(home.daemon);

    struct raw *slow = raw_connect(home.daemon->nfs_port);
    for (int index = 0; index < READS; index++) {
        raw_send(slow, PACK(slow, READ, file, 0, MEBIBYTE));
    }
    WAIT_UNTIL(raw_has_input(slow));
    for (int index = 0; index < READS; index++) {
        assert_done(home.raw, GETATTR, file);
    }
    write_text(home.raw, make_file(home.raw, home.root, "f", 0644), 0, "meanwhile");
    assert_bytes_at(home.raw, file, 0, bytes, MEBIBYTE);
    assert_in_range(peak_memory(home.daemon) - at_rest, 0, 40 * MEBIBYTE * MEMORY_FACTOR);

    for (int index = 0; index < READS; index++) {
        const READ3res *result = DECODE(READ, raw_receive(slow));
        assert_int_equal(result->READ3res_u.resok.count, MEBIBYTE);
        assert_true(memcmp(result->READ3res_u.resok.data.data_val, bytes, MEBIBYTE) == 0);
    }
}

static void stalled_clients_give_way_when_memory_runs_short(void **state G_GNUC_UNUSED)
{
    enum {
        CLIENTS = 300
    };
    struct served home = serve_home(daemon_to_be_weighed());
    const char *bytes = scratch_noise(3, MEBIBYTE);
    uint64_t at_rest = peak_memory(home.daemon);
    struct raw *first = NULL;
    for (int index = 0; index < CLIENTS; index++) {
        struct raw *stalled = raw_connect(home.daemon->nfs_port);
        first = first != NULL ? first : stalled;
        raw_send_bytes(stalled, &(uint32_t){htonl(LAST_FRAGMENT | MEBIBYTE)}, sizeof(uint32_t));
        raw_send_bytes(stalled, bytes, MEBIBYTE - 1);
        assert_done(home.raw, GETATTR, home.root);
    }
    assert_null(raw_try_receive(first));
    assert_bytes_at(home.raw, make_large_file(&home, bytes), 0, bytes, MEBIBYTE);
    assert_in_range(peak_memory(home.daemon) - at_rest, 0, 160 * MEBIBYTE * MEMORY_FACTOR);
}

static void a_thousand_clients_are_served_together(void **state G_GNUC_UNUSED)
{
    struct rlimit files;
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    struct daemon *daemon = daemon_new("a");
    daemon->launcher = WORDS("prlimit", "--nofile=1024:");
    struct served home = serve_home(daemon);
    struct raw *clients[1000];
    for (size_t index = 0; index < G_N_ELEMENTS(clients); index++) {
        clients[index] = raw_connect(daemon->nfs_port);
        raw_send(clients[index], PACK(clients[index], GETATTR, home.root));
    }
    for (size_t index = 0; index < G_N_ELEMENTS(clients); index++) {
        assert_int_equal(DECODE(GETATTR, raw_receive(clients[index]))->status, NFS3_OK);
        assert_done(clients[index], GETATTR, home.root);
    }
}

static void idle_clients_cannot_use_up_the_descriptors(void **state G_GNUC_UNUSED)
{
    struct daemon *daemon = daemon_new("a");
    daemon->launcher = WORDS("prlimit", "--nofile=128");
    struct served home = serve_home(daemon);
    struct raw *oldest = raw_connect(daemon->nfs_port);
    for (int index = 0; index < 200; index++) {
        struct raw *idle = raw_connect(daemon->nfs_port);
        assert_done(idle, GETATTR, home.root);
        assert_done(home.raw, GETATTR, home.root);
    }
    assert_null(raw_try_receive(oldest));
    make_large_file(&home, scratch_noise(4, MEBIBYTE));
    banyan_ok(daemon, "sync");
}

static void a_flood_of_silent_connections_pushes_no_client_out(void **state G_GNUC_UNUSED)
{
    struct daemon *daemon = daemon_new("a");
    daemon->launcher = WORDS("prlimit", "--nofile=256");
    struct served home = serve_home(daemon);
    struct raw *oldest = raw_connect(daemon->nfs_port);
    for (int index = 0; index < 300; index++) {
        struct raw *silent = raw_connect(daemon->nfs_port);
        raw_exchange(silent, raw_pack(silent, NFS_PROGRAM, NFS_V3, NFS3_NULL, NULL, NULL));
        raw_send_bytes(silent, &(uint32_t){htonl(LAST_FRAGMENT | 100)}, index % 5);
    }
    assert_null(raw_try_receive(oldest));
    assert_done(home.raw, GETATTR, home.root);
    struct raw *newcomer = raw_connect(daemon->nfs_port);
    assert_done(newcomer, GETATTR, home.root);
}

static void assert_same_reply(const GByteArray *left, const GByteArray *right)
{
    assert_int_equal(left->len, right->len);
    assert_memory_equal(left->data, right->data, left->len);
}

static void a_repeated_change_gets_its_first_reply_on_any_connection(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    GByteArray *calls[] = {
        PACK(raw, SETATTR, file, .new_attributes = {WITH_SIZE(0)}),
        PACK(raw, WRITE, BYTES_AT(file, 0, "old", 3, FILE_SYNC)),
        PACK(raw, CREATE, NEW_FILE(home.root, "c", 0644)),
        PACK(raw, MKDIR, .where = {home.root, "d"}),
        PACK(raw, SYMLINK, {home.root, "s"}, {.symlink_data = "t"}),
        PACK(raw, MKNOD, {home.root, "p"}, {.type = NF3FIFO}),
        PACK(raw, LINK, file, {home.root, "l"}),
        PACK(raw, RENAME, {home.root, "l"}, {home.root, "m"}),
        PACK(raw, REMOVE, {home.root, "c"}),
        PACK(raw, RMDIR, {home.root, "d"}),
    };
    GByteArray *replies[G_N_ELEMENTS(calls)];
    for (size_t index = 0; index < G_N_ELEMENTS(calls); index++) {
        replies[index] = raw_exchange(raw, calls[index]);
        assert_int_equal(raw_word(replies[index], 6), NFS3_OK);
        assert_same_reply(raw_exchange(raw, calls[index]), replies[index]);
    }
    write_text(raw, file, 0, "new");
    raw_close(raw);

    serve_again(&home);
    for (size_t index = 0; index < G_N_ELEMENTS(calls); index++) {
        assert_same_reply(raw_exchange(home.raw, calls[index]), replies[index]);
    }
    assert_string_equal(read_text(home.raw, file), "new");
    assert_status(NFS3ERR_NOENT, home.raw, LOOKUP, {home.root, "c"});

    /* Another call that happens to have a known xid is run. */
    home.raw->xid = raw_word(calls[8], 0) - 1;
    assert_done(home.raw, REMOVE, {home.root, "s"});
    assert_status(NFS3ERR_NOENT, home.raw, LOOKUP, {home.root, "s"});
}

static void a_busy_client_does_not_push_out_the_replies_of_others(void **state G_GNUC_UNUSED)
{
    enum {
        BATCHES = 70,
        BATCH = 500
    };
    struct served home = serve_home(NULL);
    GByteArray *call = PACK(home.raw, CREATE, NEW_FILE(home.root, "f", 0644));
    GByteArray *reply = raw_exchange(home.raw, call);
    raw_close(home.raw);

    struct raw *busy = raw_connect(home.daemon->nfs_port);
    GByteArray *filler = PACK(busy, REMOVE, {home.root, ""});
    for (int batch = 0; batch < BATCHES; batch++) {
        for (int index = 0; index < BATCH; index++) {
            raw_set_word(filler, 0, ++busy->xid);
            raw_send(busy, filler);
        }
        for (int index = 0; index < BATCH; index++) {
            raw_receive(busy);
        }
    }
    serve_again(&home);
    assert_same_reply(raw_exchange(home.raw, call), reply);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(calls_in_flight_are_each_answered_once),
        harness_test(a_client_that_does_not_read_holds_up_nobody),
        harness_test(stalled_clients_give_way_when_memory_runs_short),
        harness_test(a_thousand_clients_are_served_together),
        harness_test(idle_clients_cannot_use_up_the_descriptors),
        harness_test(a_flood_of_silent_connections_pushes_no_client_out),
        harness_test(a_repeated_change_gets_its_first_reply_on_any_connection),
        harness_test(a_busy_client_does_not_push_out_the_replies_of_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
