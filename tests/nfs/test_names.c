/* The procedures that look up, make and remove names. */
#include "tests/nfs/steps.h"

static void assert_moved_on(wcc_data change)
{
    assert_true(nanoseconds(after(change.after).mtime) > nanoseconds(before(change.before).mtime));
    assert_true(nanoseconds(after(change.after).ctime) > nanoseconds(before(change.before).ctime));
}

static void lookup_finds_names_dots_and_nothing_else(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 directory = make_directory(raw, home.root, "d", 0755);
    nfs_fh3 file = make_file(raw, directory, "caf\xe9\n", 0644);

    const LOOKUP3resok *found = OK(raw, LOOKUP, {directory, "caf\xe9\n"});
    assert_true(same_handle(found->object, file));
    assert_int_equal(after(found->obj_attributes).type, NF3REG);
    assert_int_equal(after(found->dir_attributes).fileid, attributes_of(raw, directory).fileid);
    assert_true(same_handle(look_up(raw, directory, "."), directory));
    assert_true(same_handle(look_up(raw, directory, ".."), home.root));
    assert_true(same_handle(look_up(raw, home.root, ".."), home.root));

    const LOOKUP3res *missing = ASK(raw, LOOKUP, {home.root, "D"});
    assert_int_equal(missing->status, NFS3ERR_NOENT);
    assert_int_equal(after(missing->LOOKUP3res_u.resfail.dir_attributes).type, NF3DIR);
    assert_status(NFS3ERR_NOTDIR, raw, LOOKUP, {file, "x"});
    assert_status(NFS3ERR_ACCES, raw, LOOKUP, {home.root, ""});
    assert_status(NFS3ERR_ACCES, raw, CREATE, NEW_FILE(home.root, "d/x", 0644));
    assert_status(NFS3ERR_EXIST, raw, CREATE, NEW_FILE(directory, "..", 0644));
    assert_status(NFS3ERR_EXIST, raw, MKDIR, .where = {directory, "."});

    GByteArray *with_nul = PACK(raw, RMDIR, {home.root, "dxx"});
    with_nul->data[with_nul->len - 3] = '\0';
    assert_int_equal(DECODE(RMDIR, raw_exchange(raw, with_nul))->status, NFS3ERR_ACCES);
}

static void create_keeps_or_refuses_a_file_that_exists(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    act_as(raw, 7, 8);
    const CREATE3resok *made = OK(raw, CREATE, NEW_FILE(home.root, "f", 0640));
    fattr3 file = after(made->obj_attributes);
    assert_true(file.mode == 0640 && file.uid == 7 && file.gid == 8 && file.nlink == 1);
    assert_moved_on(made->dir_wcc);
    write_text(raw, handle_of(made->obj), 0, "kept");

    assert_status(NFS3ERR_EXIST, raw, CREATE, NEW_FILE(home.root, "f", 0600));
    const CREATE3resok *again = OK(raw, CREATE, {home.root, "f"}, {UNCHECKED, {{WITH_MODE(0600)}}});
    assert_true(same_handle(handle_of(again->obj), handle_of(made->obj)));
    assert_int_equal(after(again->obj_attributes).mode, 0640);
    assert_string_equal(read_text(raw, handle_of(again->obj)), "kept");
    assert_done(raw, CREATE, {home.root, "f"}, {UNCHECKED, {{WITH_SIZE(0)}}});
    assert_string_equal(read_text(raw, handle_of(again->obj)), "");

    make_directory(raw, home.root, "d", 0755);
    assert_status(NFS3ERR_EXIST, raw, CREATE, {home.root, "d"}, {.mode = UNCHECKED});
}

static void an_exclusive_create_can_be_repeated_after_a_crash(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    createhow3 mine = {EXCLUSIVE, {.verf = {'\xff', 2, 3, 4, '\x85', 6, 7, 8}}};
    createhow3 theirs = {EXCLUSIVE, {.verf = {'\xff', 2, 3, 4, '\x85', 6, 7, 9}}};
    nfs_fh3 file = handle_of(OK(home.raw, CREATE, {home.root, "lock"}, mine)->obj);
    for (int round = 0; round < 2; round++) {
        assert_status(NFS3ERR_EXIST, home.raw, CREATE, {home.root, "lock"}, theirs);
        assert_true(
            same_handle(handle_of(OK(home.raw, CREATE, {home.root, "lock"}, mine)->obj), file));
        daemon_kill(home.daemon);
        serve_again(&home);
    }
    make_file(home.raw, home.root, "plain", 0644);
    assert_status(NFS3ERR_EXIST, home.raw, CREATE, {home.root, "plain"}, {.mode = EXCLUSIVE});
}

static void symlinks_and_special_files_keep_what_they_were_given(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    char *target = scratch_keep(g_strnfill(4096, 't'), g_free);
    assert_status(NFS3ERR_NAMETOOLONG, raw, SYMLINK, {home.root, "l"}, {.symlink_data = target});
    nfs_fh3 link = handle_of(OK(raw, SYMLINK, {home.root, "l"}, {.symlink_data = target + 1})->obj);
    assert_string_equal(OK(raw, READLINK, link)->data, target + 1);
    assert_int_equal(attributes_of(raw, link).type, NF3LNK);
    assert_int_equal(attributes_of(raw, link).size, 4095);
    assert_status(NFS3ERR_INVAL, raw, READLINK, home.root);
    assert_status(NFS3ERR_INVAL, raw, READ, link, 0, 1);

    static const ftype3 types[] = {NF3CHR, NF3BLK, NF3SOCK, NF3FIFO};
    for (size_t index = 0; index < G_N_ELEMENTS(types); index++) {
        mknoddata3 node = {types[index], {{{WITH_MODE(0620)}, {259, 70000}}}};
        char *name = scratch_printf("node%zu", index);
        assert_moved_on(OK(raw, MKNOD, {home.root, name}, node)->dir_wcc);
        fattr3 made = attributes_of(raw, look_up(raw, home.root, name));
        bool is_device = types[index] == NF3CHR || types[index] == NF3BLK;
        assert_true(made.type == types[index] && made.mode == 0620);
        assert_int_equal(made.rdev.specdata1, is_device ? 259 : 0);
        assert_int_equal(made.rdev.specdata2, is_device ? 70000 : 0);
    }
    assert_status(NFS3ERR_BADTYPE, raw, MKNOD, {home.root, "x"}, {.type = NF3REG});
    assert_status(NFS3ERR_BADTYPE, raw, MKNOD, {home.root, "x"}, {.type = NF3DIR});
}

static void links_and_removals_keep_the_count(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    nfs_fh3 directory = make_directory(raw, home.root, "d", 0755);
    write_text(raw, file, 0, "shared");
    fattr3 single = attributes_of(raw, file);

    const LINK3resok *linked = OK(raw, LINK, file, {directory, "g"});
    assert_int_equal(after(linked->file_attributes).nlink, 2);
    assert_true(nanoseconds(after(linked->file_attributes).ctime) > nanoseconds(single.ctime));
    assert_moved_on(linked->linkdir_wcc);
    assert_true(same_handle(look_up(raw, directory, "g"), file));
    assert_status(NFS3ERR_EXIST, raw, LINK, file, {directory, "g"});
    assert_int_not_equal(STATUS(raw, LINK, directory, {home.root, "e"}), NFS3_OK);

    assert_moved_on(OK(raw, REMOVE, {home.root, "f"})->dir_wcc);
    assert_int_equal(attributes_of(raw, file).nlink, 1);
    assert_string_equal(read_text(raw, file), "shared");
    assert_status(NFS3ERR_NOENT, raw, REMOVE, {home.root, "f"});
    assert_status(NFS3ERR_ISDIR, raw, REMOVE, {home.root, "d"});
    assert_status(NFS3ERR_NOTDIR, raw, RMDIR, {directory, "g"});
    assert_status(NFS3ERR_NOTEMPTY, raw, RMDIR, {home.root, "d"});
    assert_done(raw, REMOVE, {directory, "g"});
    assert_int_not_equal(STATUS(raw, RMDIR, {directory, "."}), NFS3_OK);
    assert_moved_on(OK(raw, RMDIR, {home.root, "d"})->dir_wcc);
}

static void rename_follows_posix_and_keeps_handles(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 outer = make_directory(raw, home.root, "outer", 0755);
    nfs_fh3 inner = make_directory(raw, outer, "inner", 0755);
    nfs_fh3 file = make_file(raw, home.root, "f", 0644);
    nfs_fh3 victim = make_file(raw, inner, "g", 0644);
    make_directory(raw, home.root, "empty", 0755);

    assert_status(NFS3ERR_INVAL, raw, RENAME, {home.root, "outer"}, {inner, "x"});
    assert_status(NFS3ERR_ISDIR, raw, RENAME, {home.root, "f"}, {home.root, "empty"});
    assert_status(NFS3ERR_NOTDIR, raw, RENAME, {home.root, "empty"}, {home.root, "f"});
    assert_status(NFS3ERR_NOTEMPTY, raw, RENAME, {home.root, "empty"}, {home.root, "outer"});
    assert_status(NFS3ERR_NOENT, raw, RENAME, {home.root, "none"}, {home.root, "x"});
    assert_status(NFS3ERR_BADHANDLE, raw, RENAME, {home.root, "f"}, {{{0, ""}}, "x"});

    const RENAME3resok *moved = OK(raw, RENAME, {home.root, "f"}, {inner, "g"});
    assert_moved_on(moved->fromdir_wcc);
    assert_moved_on(moved->todir_wcc);
    assert_int_equal(after(moved->todir_wcc.after).fileid, attributes_of(raw, inner).fileid);
    assert_status(NFS3ERR_STALE, raw, GETATTR, victim);

    assert_done(raw, RENAME, {outer, "inner"}, {home.root, "empty"});
    assert_true(same_handle(look_up(raw, home.root, "empty"), inner));
    assert_true(same_handle(look_up(raw, inner, ".."), home.root));
    assert_true(same_handle(look_up(raw, inner, "g"), file));

    assert_done(raw, LINK, file, {inner, "h"});
    assert_done(raw, RENAME, {inner, "g"}, {inner, "h"});
    assert_int_equal(attributes_of(raw, file).nlink, 2);

    banyan_ok(home.daemon, "volume", "create", "other");
    nfs_fh3 other = mount_path(raw, "/other");
    assert_int_not_equal(attributes_of(raw, other).fsid, attributes_of(raw, file).fsid);
    assert_status(NFS3ERR_XDEV, raw, RENAME, {inner, "g"}, {other, "g"});
    assert_status(NFS3ERR_XDEV, raw, LINK, file, {other, "g"});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(lookup_finds_names_dots_and_nothing_else),
        harness_test(create_keeps_or_refuses_a_file_that_exists),
        harness_test(an_exclusive_create_can_be_repeated_after_a_crash),
        harness_test(symlinks_and_special_files_keep_what_they_were_given),
        harness_test(links_and_removals_keep_the_count),
        harness_test(rename_follows_posix_and_keeps_handles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
