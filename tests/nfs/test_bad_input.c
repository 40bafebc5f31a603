/* Calls that are foreign, malformed, oversized or oddly framed. */
#include "tests/nfs/steps.h"

#include <arpa/inet.h>

#define NFS_ACL_PROGRAM 100227
#define RPCSEC_GSS 6

/* Positions in a call, in words. */
#define DIRECTION 1
#define RPC_VERSION 2
#define CREDENTIAL_LENGTH 7
#define MACHINE_NAME_LENGTH 9
#define ARGUMENTS 15

#define assert_reply(raw, call, ...)                                                               \
    assert_words(raw_exchange((raw), (call)), (const uint32_t[]){REPLY, __VA_ARGS__},              \
                 sizeof((const uint32_t[]){REPLY, __VA_ARGS__}) / sizeof(uint32_t))
#define ACCEPTED MSG_ACCEPTED, AUTH_NONE, 0

static void assert_words(const GByteArray *reply, const uint32_t *words, size_t count)
{
    assert_int_equal(reply->len, (count + 1) * sizeof(uint32_t));
    for (size_t index = 0; index < count; index++) {
        assert_int_equal(raw_word(reply, index + 1), words[index]);
    }
}

static GByteArray *bare(struct raw *raw, uint32_t program, uint32_t version, uint32_t procedure)
{
    return raw_pack(raw, program, version, procedure, NULL, NULL);
}

static GByteArray *changed(GByteArray *call, size_t index, uint32_t word)
{
    raw_set_word(call, index, word);
    return call;
}

static void send_mark(struct raw *raw, uint32_t mark)
{
    mark = htonl(mark);
    raw_send_bytes(raw, &mark, sizeof mark);
}

static void other_programs_and_versions_are_declined_quietly(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    const char *log = daemon_log(home.daemon);
    assert_reply(raw, bare(raw, NFS_PROGRAM, 3, NFS3_NULL), ACCEPTED, SUCCESS);
    assert_reply(raw, bare(raw, MOUNT_PROGRAM, 3, MOUNT3_NULL), ACCEPTED, SUCCESS);
    assert_reply(raw, bare(raw, NFS_ACL_PROGRAM, 3, 0), ACCEPTED, PROG_UNAVAIL);
    assert_reply(raw, bare(raw, NFS_PROGRAM, 4, 1), ACCEPTED, PROG_MISMATCH, 3, 3);
    assert_reply(raw, bare(raw, MOUNT_PROGRAM, 1, 1), ACCEPTED, PROG_MISMATCH, 3, 3);
    assert_reply(raw, bare(raw, NFS_PROGRAM, 3, 22), ACCEPTED, PROC_UNAVAIL);
    assert_reply(raw, bare(raw, MOUNT_PROGRAM, 3, 6), ACCEPTED, PROC_UNAVAIL);
    assert_reply(raw, changed(bare(raw, NFS_PROGRAM, 3, 0), RPC_VERSION, 3), MSG_DENIED,
                 RPC_MISMATCH, 2, 2);
    assert_string_equal(daemon_log(home.daemon), log);
}

static void faulty_credentials_and_arguments_get_their_errors(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    assert_reply(raw, changed(PACK(raw, GETATTR, home.root), CREDENTIAL_LENGTH, UINT32_MAX),
                 MSG_DENIED, AUTH_ERROR, AUTH_BADCRED);
    assert_reply(raw, changed(PACK(raw, GETATTR, home.root), MACHINE_NAME_LENGTH, 256), MSG_DENIED,
                 AUTH_ERROR, AUTH_BADCRED);
    raw->group_count = 17;
    assert_reply(raw, PACK(raw, GETATTR, home.root), MSG_DENIED, AUTH_ERROR, AUTH_BADCRED);
    raw->group_count = 0;
    raw->flavor = RPCSEC_GSS;
    assert_reply(raw, PACK(raw, GETATTR, home.root), MSG_DENIED, AUTH_ERROR, AUTH_BADCRED);
    raw->flavor = AUTH_UNIX;

    for (uint32_t procedure = NFS3_GETATTR; procedure <= NFS3_COMMIT; procedure++) {
        assert_reply(raw, bare(raw, NFS_PROGRAM, 3, procedure), ACCEPTED, GARBAGE_ARGS);
    }
    size_t after_handle = ARGUMENTS + 1 + home.root.data.data_len / sizeof(uint32_t);
    assert_reply(raw, changed(PACK(raw, GETATTR, home.root), ARGUMENTS, 65), ACCEPTED,
                 GARBAGE_ARGS);
    assert_reply(raw, changed(PACK(raw, LOOKUP, {home.root, "x"}), after_handle, UINT32_MAX),
                 ACCEPTED, GARBAGE_ARGS);
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    GByteArray *write = PACK(raw, WRITE, file, 0, 4096, FILE_SYNC, {4, "four"});
    assert_reply(raw, changed(write, after_handle + 4, 4096), ACCEPTED, GARBAGE_ARGS);
    assert_int_equal(attributes_of(raw, file).size, 0);
}

static void what_is_no_call_or_too_long_closes_the_connection(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw[5];
    for (size_t index = 0; index < G_N_ELEMENTS(raw); index++) {
        raw[index] = raw_connect(home.daemon->nfs_port);
    }
    send_mark(raw[0], UINT32_MAX);
    send_mark(raw[1], LAST_FRAGMENT);
    raw_send_bytes(raw[2], "GET / HTTP/1.1\r\n\r\n", 18);
    raw_send(raw[3], changed(bare(raw[3], NFS_PROGRAM, 3, 0), DIRECTION, REPLY));
    send_mark(raw[4], MEBIBYTE);
    raw_send_bytes(raw[4], scratch_noise(1, MEBIBYTE), MEBIBYTE);
    send_mark(raw[4], MEBIBYTE);
    for (size_t index = 0; index < G_N_ELEMENTS(raw); index++) {
        assert_null(raw_try_receive(raw[index]));
    }
    assert_done(home.raw, GETATTR, home.root);
}

static void a_call_may_come_in_any_fragments(void **state G_GNUC_UNUSED)
{
    static const uint32_t sizes[] = {1, 0, 3, 70000, 2, 0, 300000, 17};
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    const char *bytes = scratch_noise(2, MEBIBYTE);
    GByteArray *call = PACK(raw, WRITE, BYTES_AT(file, 0, bytes, MEBIBYTE, UNSTABLE));
    for (uint32_t sent = 0, round = 0; sent < call->len; round++) {
        uint32_t size = MIN(sizes[round % G_N_ELEMENTS(sizes)], call->len - sent);
        send_mark(raw, size);
        raw_send_bytes(raw, call->data + sent, size);
        sent += size;
    }
    send_mark(raw, LAST_FRAGMENT);
    assert_int_equal(DECODE(WRITE, raw_receive(raw))->status, NFS3_OK);
    assert_bytes_at(raw, file, 0, bytes, MEBIBYTE);

    /* A reply on another connection shows that the server has had time to read each byte. */
    struct raw *dripping = raw_connect(home.daemon->nfs_port);
    call = PACK(dripping, GETATTR, file);
    uint32_t mark = htonl(LAST_FRAGMENT | call->len);
    g_byte_array_prepend(call, (const guint8 *)&mark, sizeof mark);
    for (guint index = 0; index < call->len; index++) {
        raw_send_bytes(dripping, call->data + index, 1);
        assert_done(raw, GETATTR, file);
    }
    assert_int_equal(DECODE(GETATTR, raw_receive(dripping))->status, NFS3_OK);
}

static GByteArray *some_call(const struct served *home, nfs_fh3 file, GRand *random)
{
    struct raw *raw = home->raw;
    diropargs3 here = {home->root, scratch_printf("n%d", g_rand_int_range(random, 0, 6))};
    diropargs3 there = {home->root, scratch_printf("n%d", g_rand_int_range(random, 0, 6))};
    sattr3 all = {WITH_MODE(0755), WITH_UID(0), WITH_SIZE(9), .mtime.set_it = SET_TO_CLIENT_TIME};
    GByteArray *calls[] = {
        PACK(raw, SETATTR, file, .new_attributes = all),
        PACK(raw, LOOKUP, here),
        PACK(raw, READ, file, 0, 100),
        PACK(raw, WRITE, BYTES_AT(file, 5, "some bytes", 10, UNSTABLE)),
        PACK(raw, CREATE, here, {UNCHECKED, {all}}),
        PACK(raw, MKDIR, here, {WITH_MODE(0755)}),
        PACK(raw, SYMLINK, here, {all, "target"}),
        PACK(raw, MKNOD, here, {.type = NF3CHR}),
        PACK(raw, REMOVE, here),
        PACK(raw, RMDIR, here),
        PACK(raw, RENAME, here, there),
        PACK(raw, LINK, file, there),
        PACK(raw, READDIRPLUS, home->root, 1, "", 512, 1024),
        PACK(raw, COMMIT, file, 0, 0),
        raw_pack(raw, MOUNT_PROGRAM, 3, MOUNT3_MNT, ZDR_CODEC(dirpath), &(char *){"/home/n1/.."}),
    };
    return calls[g_rand_int_range(random, 0, G_N_ELEMENTS(calls))];
}

static void every_damaged_call_gets_an_answer(void **state G_GNUC_UNUSED)
{
    static const uint32_t extremes[] = {0, 1, 2, 3, 255, 256, INT32_MAX, 0x80000000, UINT32_MAX};
    struct served home = serve_home(NULL);
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    GRand *random = scratch_keep(g_rand_new_with_seed(1), (GDestroyNotify)g_rand_free);
    for (int round = 0; round < 3000; round++) {
        GByteArray *call = some_call(&home, file, random);
        gint32 words = (gint32)(call->len / sizeof(uint32_t));
        for (int count = g_rand_int_range(random, 0, 3); count > 0; count--) {
            raw_set_word(call, g_rand_int_range(random, RPC_VERSION, words),
                         extremes[g_rand_int_range(random, 0, G_N_ELEMENTS(extremes))]);
        }
        if (round % 8 == 0) {
            g_byte_array_set_size(call, g_rand_int_range(random, 24, (gint32)call->len));
        }
        assert_int_equal(raw_word(raw_exchange(home.raw, call), DIRECTION), REPLY);
    }
    assert_int_equal(json_array_size(json_at(banyan_json(home.daemon, "fsck"), "problems")), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(other_programs_and_versions_are_declined_quietly),
        harness_test(faulty_credentials_and_arguments_get_their_errors),
        harness_test(what_is_no_call_or_too_long_closes_the_connection),
        harness_test(a_call_may_come_in_any_fragments),
        harness_test(every_damaged_call_gets_an_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
