/* The procedures that act on one file. */
#include "tests/nfs/steps.h"

#define GIBIBYTE (UINT64_C(1) << 30)

static void a_write_reports_the_file_on_either_side(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    fattr3 empty = attributes_of(raw, file);

    const WRITE3resok *first = OK(raw, WRITE, BYTES_AT(file, 0, "hello", 5, UNSTABLE));
    assert_int_equal(first->count, 5);
    assert_int_equal(before(first->file_wcc.before).size, 0);
    assert_int_equal(nanoseconds(before(first->file_wcc.before).ctime), nanoseconds(empty.ctime));
    fattr3 written = after(first->file_wcc.after);
    assert_int_equal(written.size, 5);
    assert_true(nanoseconds(written.mtime) > nanoseconds(empty.mtime));

    const WRITE3resok *second = OK(raw, WRITE, BYTES_AT(file, 0, "J", 1, DATA_SYNC));
    assert_int_equal(second->committed, FILE_SYNC);
    assert_int_equal(nanoseconds(before(second->file_wcc.before).mtime),
                     nanoseconds(written.mtime));
    fattr3 changed = after(second->file_wcc.after);
    assert_true(nanoseconds(changed.ctime) > nanoseconds(written.ctime));

    const COMMIT3resok *commit = OK(raw, COMMIT, file, 0, 0);
    assert_memory_equal(first->verf, commit->verf, NFS3_WRITEVERFSIZE);
    assert_memory_equal(second->verf, commit->verf, NFS3_WRITEVERFSIZE);
    assert_string_equal(read_text(raw, file), "Jello");

    /* Were sealing to move a time, every client would drop its cache, and editors would warn. */
    banyan_ok(home.daemon, "sync");
    assert_int_equal(nanoseconds(attributes_of(raw, file).mtime), nanoseconds(changed.mtime));
    assert_int_equal(nanoseconds(attributes_of(raw, file).ctime), nanoseconds(changed.ctime));

    assert_int_equal(OK(raw, WRITE, BYTES_AT(file, 100, "", 0, FILE_SYNC))->count, 0);
    assert_int_equal(attributes_of(raw, file).size, 5);
    assert_status(NFS3ERR_INVAL, raw, WRITE, file, 0, 9, UNSTABLE, {1, "x"});
    assert_int_equal(try_write(raw, home.root, 0, "x"), NFS3ERR_ISDIR);
}

static void a_read_tells_of_the_end_as_soon_as_it_is_reached(void **state G_GNUC_UNUSED)
{
    static const struct {
        uint64_t offset;
        uint32_t asked;
        uint32_t count;
        bool eof;
    } reads[] = {
        {0, 9, 9, false}, {0, 10, 10, true},        {0, 11, 10, true},         {9, 1, 1, true},
        {10, 1, 0, true}, {99, 1, 0, true},         {3, 0, 0, false},          {10, 0, 0, true},
        {2, 3, 3, false}, {UINT64_MAX, 8, 0, true}, {0, UINT32_MAX, 10, true},
    };
    struct served home = serve_home(NULL);
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    write_text(home.raw, file, 0, "0123456789");
    for (size_t index = 0; index < G_N_ELEMENTS(reads); index++) {
        const READ3resok *result =
            OK(home.raw, READ, file, reads[index].offset, reads[index].asked);
        assert_int_equal(result->count, reads[index].count);
        assert_int_equal(result->data.data_len, reads[index].count);
        assert_int_equal(result->eof, reads[index].eof);
        assert_int_equal(after(result->file_attributes).size, 10);
    }
    assert_status(NFS3ERR_ISDIR, home.raw, READ, home.root, 0, 1);
}

static void the_advertised_limits_hold(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    const FSINFO3resok *sizes = OK(raw, FSINFO, home.root);
    assert_int_equal(sizes->rtmax, MEBIBYTE);
    assert_int_equal(sizes->wtmax, MEBIBYTE);
    assert_int_equal(sizes->properties,
                     FSF3_LINK | FSF3_SYMLINK | FSF3_HOMOGENEOUS | FSF3_CANSETTIME);
    assert_int_equal(nanoseconds(sizes->time_delta), 1);
    assert_in_range(home.root.data.data_len, 1, 56);

    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    const char *bytes = scratch_noise(1, MEBIBYTE);
    assert_int_equal(OK(raw, WRITE, BYTES_AT(file, 3, bytes, MEBIBYTE, UNSTABLE))->count, MEBIBYTE);
    assert_bytes_at(raw, file, 3, bytes, MEBIBYTE);
    assert_int_equal(OK(raw, READ, file, 0, 2 * MEBIBYTE)->count, MEBIBYTE);

    write_text(raw, file, sizes->maxfilesize - 1, "x");
    assert_int_equal(try_write(raw, file, sizes->maxfilesize, "x"), NFS3ERR_FBIG);
    assert_int_equal(try_write(raw, file, UINT64_MAX, "xy"), NFS3ERR_FBIG);
    assert_status(NFS3ERR_FBIG, raw, SETATTR, file, .new_attributes = {WITH_SIZE(UINT64_MAX)});

    const PATHCONF3resok *limits = OK(raw, PATHCONF, file);
    assert_true(limits->no_trunc && limits->chown_restricted && limits->case_preserving);
    assert_false(limits->case_insensitive);
    char *name = scratch_keep(g_strnfill(limits->name_max + 1, 'n'), g_free);
    assert_status(NFS3ERR_NAMETOOLONG, raw, CREATE, NEW_FILE(home.root, name, 0644));
    assert_status(NFS3ERR_NAMETOOLONG, raw, LOOKUP, {home.root, name});
    assert_done(raw, CREATE, NEW_FILE(home.root, name + 1, 0644));
}

static void setattr_sets_each_field_and_honours_its_guard(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    write_text(raw, file, 0, "0123456789");
    sattr3 all = {WITH_MODE(0640), WITH_UID(7), WITH_GID(8), WITH_SIZE(4),
                  .mtime = {SET_TO_CLIENT_TIME, {{UINT32_MAX, 999999999}}}};
    wcc_data change = OK(raw, SETATTR, file, .new_attributes = all)->obj_wcc;
    fattr3 set = after(change.after);
    assert_int_equal(before(change.before).size, 10);
    assert_true(set.mode == 0640 && set.uid == 7 && set.gid == 8 && set.size == 4);
    assert_true(set.mtime.seconds == UINT32_MAX && set.mtime.nseconds == 999999999);
    assert_true(nanoseconds(set.ctime) > nanoseconds(before(change.before).ctime));

    sattr3 longer = {WITH_SIZE(8)};
    assert_status(NFS3ERR_NOT_SYNC, raw, SETATTR, file, longer,
                  {TRUE, {before(change.before).ctime}});
    assert_int_equal(attributes_of(raw, file).size, 4);
    assert_done(raw, SETATTR, file, longer, {TRUE, {set.ctime}});
    assert_bytes_at(raw, file, 0, "0123\0\0\0\0", 8);

    assert_done(raw, SETATTR, file, .new_attributes.mtime = {SET_TO_CLIENT_TIME, {{5, 6}}});
    assert_int_equal(nanoseconds(attributes_of(raw, file).mtime), 5000000006);
    assert_done(raw, SETATTR, file, .new_attributes.mtime.set_it = SET_TO_SERVER_TIME);
    assert_true(attributes_of(raw, file).mtime.seconds >= set.ctime.seconds);
    assert_status(NFS3ERR_INVAL, raw, SETATTR, file,
                  .new_attributes.mtime = {SET_TO_CLIENT_TIME, {{5, 1000000000}}});
    assert_int_not_equal(STATUS(raw, SETATTR, home.root, .new_attributes = longer), NFS3_OK);
}

static void a_sparse_file_reaches_past_four_gibibytes(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 file = make_file(home.raw, home.root, "image", 0644);
    write_text(home.raw, file, 4 * GIBIBYTE - 3, "across");
    write_text(home.raw, file, 9 * GIBIBYTE, "far");
    for (int round = 0; round < 2; round++) {
        fattr3 attributes = attributes_of(home.raw, file);
        assert_int_equal(attributes.size, 9 * GIBIBYTE + 3);
        assert_in_range(attributes.used, 1, MEBIBYTE);
        assert_bytes_at(home.raw, file, 4 * GIBIBYTE - 4, "\0across\0", 8);
        assert_bytes_at(home.raw, file, 9 * GIBIBYTE, "far", 3);
        assert_bytes_at(home.raw, file, GIBIBYTE, "\0\0\0", 3);
        banyan_ok(home.daemon, "sync");
        daemon_restart(home.daemon);
        serve_again(&home);
    }
    assert_done(home.raw, SETATTR, file, .new_attributes = {WITH_SIZE(4 * GIBIBYTE + 1)});
    const READ3resok *tail = OK(home.raw, READ, file, 4 * GIBIBYTE, 100);
    assert_true(tail->eof && tail->count == 1 && tail->data.data_val[0] == 'o');
}

static void libnfs_copies_a_large_file_both_ways(void **state G_GNUC_UNUSED)
{
    size_t size = 5 * MEBIBYTE + 17;
    char *bytes = scratch_noise(2, size);
    struct nfs_context *nfs = client_mount(serve_home(NULL).daemon, "home");
    client_mkdir(nfs, "/d");
    client_write_bytes(nfs, "/d/f", bytes, size);
    memset(bytes + 65530, 'x', 12);
    client_write_at(nfs, "/d/f", 65530, bytes + 65530, 12);
    size_t length = 0;
    const char *copy = client_read_bytes(nfs, "/d/f", &length);
    assert_int_equal(length, size);
    assert_true(memcmp(copy, bytes, size) == 0);
}

static void assert_all_refuse(struct raw *raw, nfs_fh3 bad, nfsstat3 status)
{
    diropargs3 place = {bad, "x"};
    assert_status(status, raw, GETATTR, bad);
    assert_status(status, raw, SETATTR, bad, .new_attributes = {WITH_MODE(0)});
    assert_status(status, raw, LOOKUP, place);
    assert_status(status, raw, ACCESS, bad, ACCESS3_READ);
    assert_status(status, raw, READLINK, bad);
    assert_status(status, raw, READ, bad, 0, 1);
    assert_int_equal(try_write(raw, bad, 0, "x"), status);
    assert_status(status, raw, CREATE, .where = place);
    assert_status(status, raw, MKDIR, .where = place);
    assert_status(status, raw, SYMLINK, place, {.symlink_data = "t"});
    assert_status(status, raw, MKNOD, place, {.type = NF3FIFO});
    assert_status(status, raw, REMOVE, place);
    assert_status(status, raw, RMDIR, place);
    assert_status(status, raw, RENAME, place, place);
    assert_status(status, raw, LINK, bad, place);
    assert_status(status, raw, READDIR, bad, .count = 4096);
    assert_status(status, raw, READDIRPLUS, bad, .dircount = 4096, .maxcount = 4096);
    assert_status(status, raw, FSSTAT, bad);
    assert_status(status, raw, FSINFO, bad);
    assert_status(status, raw, PATHCONF, bad);
    assert_status(status, raw, COMMIT, bad, 0, 0);
}

static void every_procedure_refuses_a_bad_or_stale_handle(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    nfs_fh3 directory = make_directory(home.raw, home.root, "d", 0755);
    assert_all_refuse(home.raw, (nfs_fh3){{0, ""}}, NFS3ERR_BADHANDLE);
    assert_all_refuse(home.raw, (nfs_fh3){{file.data.data_len, scratch_noise(3, 64)}},
                      NFS3ERR_BADHANDLE);

    for (u_int index = 0; index < file.data.data_len; index++) {
        file.data.data_val[index] ^= 0x40;
        nfsstat3 status = STATUS(home.raw, GETATTR, file);
        assert_true(status == NFS3ERR_STALE || status == NFS3ERR_BADHANDLE);
        file.data.data_val[index] ^= 0x40;
    }

    assert_done(home.raw, REMOVE, {home.root, "f"});
    assert_done(home.raw, RMDIR, {home.root, "d"});
    assert_false(same_handle(make_file(home.raw, home.root, "f", 0644), file));
    assert_all_refuse(home.raw, file, NFS3ERR_STALE);
    assert_all_refuse(home.raw, directory, NFS3ERR_STALE);
}

static void a_change_from_a_peer_moves_the_times_that_clients_watch(void **state G_GNUC_UNUSED)
{
    struct served here = serve_home(NULL);
    nfs_fh3 file = make_file(here.raw, here.root, "f", 0644);
    write_text(here.raw, file, 0, "old");
    struct daemon *peer = daemon_start("b");
    daemon_join("home", here.daemon, peer);
    banyan_ok(peer, "sync");
    fattr3 old_file = attributes_of(here.raw, file);
    fattr3 old_root = attributes_of(here.raw, here.root);

    /* The same size and mtime, so that only the ctime can tell. Handles hold at every site. */
    struct raw *there = raw_connect(peer->nfs_port);
    write_text(there, file, 0, "new");
    assert_done(there, SETATTR, file,
                .new_attributes.mtime = {SET_TO_CLIENT_TIME, {old_file.mtime}});
    make_file(there, here.root, "g", 0644);
    banyan_ok(peer, "sync");

    assert_string_equal(read_text(here.raw, file), "new");
    assert_true(nanoseconds(attributes_of(here.raw, file).ctime) > nanoseconds(old_file.ctime));
    assert_true(nanoseconds(attributes_of(here.raw, here.root).mtime) >
                nanoseconds(old_root.mtime));

    nfs_fh3 virtual = look_up(here.raw, here.root, ".banyan");
    assert_int_equal(nanoseconds(attributes_of(here.raw, virtual).mtime),
                     nanoseconds(attributes_of(here.raw, virtual).mtime));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_write_reports_the_file_on_either_side),
        harness_test(a_read_tells_of_the_end_as_soon_as_it_is_reached),
        harness_test(the_advertised_limits_hold),
        harness_test(setattr_sets_each_field_and_honours_its_guard),
        harness_test(a_sparse_file_reaches_past_four_gibibytes),
        harness_test(libnfs_copies_a_large_file_both_ways),
        harness_test(every_procedure_refuses_a_bad_or_stale_handle),
        harness_test(a_change_from_a_peer_moves_the_times_that_clients_watch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
