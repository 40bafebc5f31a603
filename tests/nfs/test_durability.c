/* What was acknowledged outlasts a crash and a full disk. */
#include "tests/nfs/steps.h"

#include <stdio.h>
#include <sys/statvfs.h>

#define DISK_SIZE (UINT64_C(64) * MEBIBYTE)

static void what_was_stable_is_there_after_a_kill_under_the_same_handles(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    const char *bytes = scratch_noise(1, (size_t)3 * MEBIBYTE);
    nfs_fh3 directory = make_directory(raw, home.root, "d", 0750);
    nfs_fh3 small = make_file(raw, directory, "small", 0644);
    nfs_fh3 large = make_file(raw, directory, "large", 0644);
    nfs_fh3 removed = make_file(raw, directory, "removed", 0644);
    for (size_t at = 0; at < (size_t)3 * MEBIBYTE; at += MEBIBYTE) {
        assert_done(raw, WRITE, BYTES_AT(large, at, bytes + at, MEBIBYTE, UNSTABLE));
    }
    const char *verifier = OK(raw, COMMIT, large, 0, 0)->verf;
    assert_done(raw, REMOVE, {directory, "removed"});
    assert_done(raw, RENAME, {home.root, "d"}, {home.root, "e"});
    assert_done(raw, SETATTR, small, .new_attributes = {WITH_MODE(0600)});
    fattr3 last = after(OK(raw, WRITE, BYTES_AT(small, 0, "stable", 6, FILE_SYNC))->file_wcc.after);

    daemon_kill(home.daemon);
    serve_again(&home);
    raw = home.raw;
    assert_true(same_handle(mount_path(raw, "/home"), home.root));
    assert_true(same_handle(look_up(raw, home.root, "e"), directory));
    assert_string_equal(read_text(raw, small), "stable");
    assert_bytes_at(raw, large, 0, bytes, (size_t)3 * MEBIBYTE);
    assert_status(NFS3ERR_STALE, raw, GETATTR, removed);
    fattr3 now = attributes_of(raw, small);
    assert_true(now.mode == 0600 && now.fileid == last.fileid && now.fsid == last.fsid);
    assert_int_equal(nanoseconds(now.mtime), nanoseconds(last.mtime));
    assert_memory_not_equal(OK(raw, COMMIT, large, 0, 0)->verf, verifier, NFS3_WRITEVERFSIZE);
}

/* Each round kills the daemon after another number of replies, with the other calls in flight. */
static void a_kill_amid_writes_loses_none_that_was_answered(void **state G_GNUC_UNUSED)
{
    enum {
        ROUNDS = 6,
        WRITES = 60
    };
    struct served home = serve_home(NULL);
    nfs_fh3 files[] = {make_file(home.raw, home.root, "f", 0644),
                       make_file(home.raw, home.root, "g", 0644)};
    for (uint32_t round = 0; round < ROUNDS; round++) {
        uint32_t size = 50U << (2 * round);
        const char *bytes = scratch_noise(round, (size_t)WRITES * size);
        uint32_t first = home.raw->xid + 1;
        for (size_t index = 0; index < WRITES; index++) {
            size_t at = index * size;
            raw_send(home.raw, PACK(home.raw, WRITE,
                                    BYTES_AT(files[index % 2], at, bytes + at, size, FILE_SYNC)));
        }
        uint32_t answered[WRITES];
        size_t count = 1 + round * 7;
        for (size_t index = 0; index < count; index++) {
            GByteArray *reply = raw_receive(home.raw);
            assert_int_equal(DECODE(WRITE, reply)->status, NFS3_OK);
            answered[index] = raw_word(reply, 0) - first;
        }
        daemon_kill(home.daemon);
        serve_again(&home);
        for (size_t index = 0; index < count; index++) {
            size_t at = (size_t)answered[index] * size;
            assert_bytes_at(home.raw, files[answered[index] % 2], at, bytes + at, size);
        }
    }
    assert_int_equal(json_array_size(json_at(banyan_json(home.daemon, "fsck"), "problems")), 0);
}

static struct served serve_on_small_disk(const char *disk)
{
    struct daemon *daemon = daemon_new("a");
    daemon->directory = scratch_printf("%s/data", disk);
    return serve_home(daemon);
}

/* Writes mebibytes that differ until one is refused, and returns how many were taken. */
static uint32_t fill(struct raw *raw, nfs_fh3 file)
{
    for (uint32_t count = 0;; count++) {
        nfsstat3 status = STATUS(raw, WRITE,
                                 BYTES_AT(file, (uint64_t)count * MEBIBYTE,
                                          scratch_noise(count, MEBIBYTE), MEBIBYTE, FILE_SYNC));
        if (status != NFS3_OK) {
            assert_int_equal(status, NFS3ERR_NOSPC);
            return count;
        }
    }
}

static void assert_filled(struct raw *raw, nfs_fh3 file, uint32_t count)
{
    assert_int_equal(attributes_of(raw, file).size, (uint64_t)count * MEBIBYTE);
    for (uint32_t index = 0; index < count; index++) {
        assert_bytes_at(raw, file, (uint64_t)index * MEBIBYTE, scratch_noise(index, MEBIBYTE),
                        MEBIBYTE);
    }
}

static void the_free_space_is_what_can_be_written(void **state G_GNUC_UNUSED)
{
    const char *disk = scratch_disk(DISK_SIZE);
    struct served home = serve_on_small_disk(disk);
    struct statvfs real;
    assert_int_equal(statvfs(disk, &real), 0);
    const FSSTAT3resok *empty = OK(home.raw, FSSTAT, home.root);
    assert_int_equal(empty->tbytes, DISK_SIZE);
    assert_in_range(empty->abytes, DISK_SIZE / 2, real.f_bavail * real.f_frsize);
    assert_in_range(empty->afiles, 1, empty->tfiles);

    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    uint32_t count = fill(home.raw, file);
    assert_in_range(count, empty->abytes / MEBIBYTE - 2, empty->abytes / MEBIBYTE + 1);
    assert_in_range(OK(home.raw, FSSTAT, home.root)->abytes, 0, 2 * MEBIBYTE);

    daemon_kill(home.daemon);
    serve_again(&home);
    assert_filled(home.raw, file, count);

    /* History holds the removed file at first, and has to give way. */
    banyan_ok(home.daemon, "sync");
    assert_done(home.raw, REMOVE, {home.root, "f"});
    WAIT_UNTIL(OK(home.raw, FSSTAT, home.root)->abytes > empty->abytes / 2);
    assert_true(fill(home.raw, make_file(home.raw, home.root, "g", 0644)) > count / 2);
}

static void a_disk_that_others_fill_loses_nothing_and_recovers(void **state G_GNUC_UNUSED)
{
    const char *disk = scratch_disk(DISK_SIZE);
    struct served home = serve_on_small_disk(disk);
    nfs_fh3 kept = make_file(home.raw, home.root, "kept", 0644);
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    write_text(home.raw, kept, 0, "precious");

    const char *ballast = scratch_printf("%s/ballast", disk);
    command_run(WORDS("dd", "if=/dev/zero", scratch_printf("of=%s", ballast), "bs=64k"));
    assert_int_equal(OK(home.raw, FSSTAT, home.root)->abytes, 0);
    assert_int_equal(fill(home.raw, file), 0);
    assert_string_equal(read_text(home.raw, kept), "precious");
    assert_contains(banyan(home.daemon, "status").out, "full");

    assert_int_equal(remove(ballast), 0);
    uint32_t count = fill(home.raw, file);
    assert_true(count > 0);
    daemon_kill(home.daemon);
    serve_again(&home);
    assert_string_equal(read_text(home.raw, kept), "precious");
    assert_filled(home.raw, file, count);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(what_was_stable_is_there_after_a_kill_under_the_same_handles),
        harness_test(a_kill_amid_writes_loses_none_that_was_answered),
        harness_test(the_free_space_is_what_can_be_written),
        harness_test(a_disk_that_others_fill_loses_nothing_and_recovers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
