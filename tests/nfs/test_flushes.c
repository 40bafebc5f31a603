/*
 * Slow and failing flushes. The real server and store run inside this program, which puts its own
 * fdatasync between them and the kernel.
 */
#include "nfsd/nfsd.h"
#include "replica/site.h"
#include "tests/nfs/steps.h"

#include <sys/syscall.h>
#include <unistd.h>

static struct {
    GMutex lock;
    GCond opened;
    bool held;
    int failure;
    gint waiting;
    gint flushes;
} disk;

int fdatasync(int descriptor) /* NOLINT(readability-inconsistent-declaration-parameter-name) */
{
    g_mutex_lock(&disk.lock);
    g_atomic_int_inc(&disk.waiting);
    while (disk.held) {
        g_cond_wait(&disk.opened, &disk.lock);
    }
    g_atomic_int_add(&disk.waiting, -1);
    g_atomic_int_inc(&disk.flushes);
    int failure = disk.failure;
    g_mutex_unlock(&disk.lock);
    if (failure != 0) {
        errno = failure;
        return -1;
    }
    return (int)syscall(SYS_fdatasync, descriptor);
}

static void set_disk(bool held, int failure)
{
    g_mutex_lock(&disk.lock);
    disk.held = held;
    disk.failure = failure;
    g_cond_broadcast(&disk.opened);
    g_mutex_unlock(&disk.lock);
}

static void mend_disk(void *unused G_GNUC_UNUSED)
{
    set_disk(false, 0);
}

struct inside {
    int port;
    struct raw *raw;
    nfs_fh3 root;
};

static struct inside serve_inside(void)
{
    struct site *site = site_open(scratch_printf("%s/data", scratch_directory()), "a", NULL,
                                  &environment_system, NULL);
    assert_non_null(site);
    scratch_keep(site, (GDestroyNotify)site_close);
    assert_true(site_create_volume(site, "home", 0, 0, &(struct volume_options){0}, NULL));
    struct nfsd *nfsd = nfsd_start(site, &(struct nfsd_options){.listen = "127.0.0.1:0"}, NULL);
    assert_non_null(nfsd);
    scratch_keep(nfsd, (GDestroyNotify)nfsd_stop);
    scratch_keep(NULL, mend_disk);
    struct inside inside = {.port = address_port(nfsd_address(nfsd))};
    inside.raw = raw_connect(inside.port);
    inside.root = mount_path(inside.raw, "/home");
    return inside;
}

static void send_into_held_flush(struct raw *raw, const GByteArray *call)
{
    set_disk(true, 0);
    raw_send(raw, call);
    WAIT_UNTIL(g_atomic_int_get(&disk.waiting) > 0);
}

static void no_promise_is_made_before_its_flush_and_nobody_else_waits(void **state G_GNUC_UNUSED)
{
    struct inside home = serve_inside();
    struct raw *raw = home.raw;
    const char *bytes = scratch_noise(1, MEBIBYTE);
    nfs_fh3 small = make_file(raw, home.root, "small", 0644);
    nfs_fh3 large = make_file(raw, home.root, "large", 0644);
    nfs_fh3 other = make_file(raw, home.root, "other", 0644);
    GByteArray *promises[] = {
        PACK(raw, WRITE, BYTES_AT(small, 0, "x", 1, FILE_SYNC)),
        PACK(raw, WRITE, BYTES_AT(large, 0, bytes, MEBIBYTE, DATA_SYNC)),
        PACK(raw, COMMIT, other, 0, 0),
        PACK(raw, SETATTR, small, .new_attributes = {WITH_SIZE(0)}),
        PACK(raw, CREATE, NEW_FILE(home.root, "c", 0644)),
        PACK(raw, MKDIR, .where = {home.root, "d"}),
        PACK(raw, SYMLINK, {home.root, "s"}, {.symlink_data = "t"}),
        PACK(raw, MKNOD, {home.root, "p"}, {.type = NF3FIFO}),
        PACK(raw, LINK, small, {home.root, "l"}),
        PACK(raw, RENAME, {home.root, "l"}, {home.root, "m"}),
        PACK(raw, REMOVE, {home.root, "c"}),
        PACK(raw, RMDIR, {home.root, "d"}),
    };
    assert_done(raw, WRITE, BYTES_AT(other, 0, "early", 5, UNSTABLE));
    for (size_t index = 0; index < G_N_ELEMENTS(promises); index++) {
        send_into_held_flush(raw, promises[index]);
        /* These share the connection, so a reply that came too soon would be met first. */
        assert_done(raw, WRITE, BYTES_AT(other, 0, "other", 5, UNSTABLE));
        assert_string_equal(read_text(raw, other), "other");
        look_up(raw, home.root, "small");
        assert_done(raw, READDIRPLUS, home.root, .dircount = 4096, .maxcount = 4096);
        mount_path(raw_connect(home.port), "/home");
        set_disk(false, 0);
        GByteArray *reply = raw_receive(raw);
        assert_int_equal(raw_word(reply, 0), raw_word(promises[index], 0));
        assert_int_equal(raw_word(reply, 6), NFS3_OK);
    }
}

static void calls_that_wait_together_share_a_flush(void **state G_GNUC_UNUSED)
{
    enum {
        CALLS = 100
    };
    struct inside home = serve_inside();
    struct raw *raw = home.raw;
    send_into_held_flush(raw, PACK(raw, MKDIR, .where = {home.root, "first"}));
    for (int index = 0; index < CALLS; index++) {
        raw_send(raw, PACK(raw, CREATE, NEW_FILE(home.root, scratch_printf("%d", index), 0644)));
    }
    look_up(raw, home.root, "99");
    int earlier = g_atomic_int_get(&disk.flushes);
    set_disk(false, 0);
    for (int index = 0; index <= CALLS; index++) {
        assert_int_equal(DECODE(CREATE, raw_receive(raw))->status, NFS3_OK);
    }
    assert_in_range(g_atomic_int_get(&disk.flushes) - earlier, 2, 4);
}

static void a_repeat_of_a_running_call_waits_for_its_reply(void **state G_GNUC_UNUSED)
{
    struct inside home = serve_inside();
    GByteArray *call = PACK(home.raw, CREATE, NEW_FILE(home.root, "f", 0644));
    send_into_held_flush(home.raw, call);
    raw_send(home.raw, call);
    assert_done(home.raw, GETATTR, home.root);
    raw_close(home.raw);

    struct raw *again = raw_connect(home.port);
    raw_send(again, call);
    raw_send(again, call);
    assert_done(again, GETATTR, home.root);
    set_disk(false, 0);
    assert_int_equal(DECODE(CREATE, raw_receive(again))->status, NFS3_OK);
    assert_done(again, GETATTR, home.root);
}

static void assert_failure_is_told(uint32_t size)
{
    struct inside home = serve_inside();
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    const char *bytes = scratch_noise(2, size);
    const char *verifier = OK(raw, WRITE, BYTES_AT(file, 0, bytes, size, UNSTABLE))->verf;
    set_disk(false, EIO);
    assert_status(NFS3ERR_IO, raw, COMMIT, file, 0, 0);
    assert_status(NFS3ERR_IO, raw, MKDIR, .where = {home.root, "d"});
    set_disk(false, 0);

    /* The client must either see the failure again or be told to send its writes again. */
    const COMMIT3res *retry = ASK(raw, COMMIT, file, 0, 0);
    assert_true(retry->status == NFS3ERR_IO ||
                memcmp(retry->COMMIT3res_u.resok.verf, verifier, NFS3_WRITEVERFSIZE) != 0);
}

static void a_failed_flush_is_never_taken_for_success(void **state G_GNUC_UNUSED)
{
    assert_failure_is_told(10);
    assert_failure_is_told(MEBIBYTE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(no_promise_is_made_before_its_flush_and_nobody_else_waits),
        harness_test(calls_that_wait_together_share_a_flush),
        harness_test(a_repeat_of_a_running_call_waits_for_its_reply),
        harness_test(a_failed_flush_is_never_taken_for_success),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
