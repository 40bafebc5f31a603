/* Unix permissions, as Linux's NFS server applies them. */
#include "tests/nfs/steps.h"

#define ALICE 1001
#define BOB 1002
#define STAFF 50
#define OTHERS 60

#define ALL_ACCESS 0x3f
#define CHANGE_FILE (ACCESS3_MODIFY | ACCESS3_EXTEND)

static uint32_t access_to(struct raw *raw, nfs_fh3 file)
{
    return OK(raw, ACCESS, file, ALL_ACCESS)->access;
}

static void the_mode_decides_by_owner_group_and_others(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    act_as(raw, ALICE, STAFF);
    nfs_fh3 file = make_file(raw, home.root, "f", 0740);
    nfs_fh3 directory = make_directory(raw, home.root, "d", 0750);
    make_file(raw, directory, "inside", 0666);
    assert_int_equal(access_to(raw, file), ACCESS3_READ | CHANGE_FILE | ACCESS3_EXECUTE);
    assert_int_equal(access_to(raw, directory), ALL_ACCESS & ~ACCESS3_EXECUTE);
    assert_int_equal(OK(raw, ACCESS, file, ACCESS3_READ)->access, ACCESS3_READ);

    act_as(raw, BOB, OTHERS);
    assert_int_equal(access_to(raw, file), 0);
    assert_status(NFS3ERR_ACCES, raw, READ, file, 0, 1);
    assert_status(NFS3ERR_ACCES, raw, LOOKUP, {directory, "inside"});
    assert_status(NFS3ERR_ACCES, raw, READDIR, directory, .count = 4096);

    raw->group_count = 16;
    raw->groups[15] = STAFF;
    assert_int_equal(access_to(raw, file), ACCESS3_READ);
    assert_int_equal(access_to(raw, directory), ACCESS3_READ | ACCESS3_LOOKUP);
    assert_done(raw, READ, file, 0, 1);
    assert_int_equal(try_write(raw, file, 0, "x"), NFS3ERR_ACCES);
    assert_status(NFS3ERR_ACCES, raw, SETATTR, file, .new_attributes = {WITH_SIZE(0)});
    assert_status(NFS3ERR_ACCES, raw, CREATE, {home.root, "f"}, {UNCHECKED, {{WITH_SIZE(0)}}});
    assert_status(NFS3ERR_ACCES, raw, CREATE, NEW_FILE(directory, "new", 0644));
    assert_status(NFS3ERR_ACCES, raw, REMOVE, {directory, "inside"});
    assert_status(NFS3ERR_ACCES, raw, RENAME, {directory, "inside"}, {home.root, "out"});
    assert_status(NFS3ERR_ACCES, raw, RENAME, {home.root, "f"}, {directory, "in"});
    assert_status(NFS3ERR_ACCES, raw, LINK, look_up(raw, directory, "inside"), {directory, "l"});

    act_as(raw, 0, 0);
    write_text(raw, file, 0, "root");
    assert_done(raw, REMOVE, {directory, "inside"});
}

/* A handle is all that a READ needs, so a directory hides only files whose handles are secret. */
static void the_handle_of_a_hidden_file_cannot_be_worked_out(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 private = make_directory(raw, home.root, "private", 0700);
    nfs_fh3 hidden = make_file(raw, private, "hidden", 0644);
    act_as(raw, BOB, OTHERS);
    nfs_fh3 own = make_file(raw, home.root, "own", 0644);

    unsigned differences = 0;
    for (u_int index = 0; index < own.data.data_len; index++) {
        char kept = own.data.data_val[index];
        if (kept != hidden.data.data_val[index]) {
            differences++;
            own.data.data_val[index] = hidden.data.data_val[index];
            assert_status(NFS3ERR_STALE, raw, READ, own, 0, 1);
            assert_status(NFS3ERR_STALE, raw, RENAME, {home.root, "own"}, {own, "x"});
            own.data.data_val[index] = kept;
        }
    }
    assert_true(differences > 4);
}

static void the_owner_may_use_a_file_whatever_its_mode(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    act_as(raw, ALICE, STAFF);
    nfs_fh3 file = make_file(raw, home.root, "object", 0);
    write_text(raw, file, 0, "written");
    assert_done(raw, COMMIT, file, 0, 0);
    assert_done(raw, SETATTR, file, .new_attributes = {WITH_SIZE(5)});
    assert_string_equal(read_text(raw, file), "writt");
    assert_int_equal(access_to(raw, file), 0);

    /* A client has to read a program to run it. */
    assert_done(raw, SETATTR, file, .new_attributes = {WITH_MODE(0711)});
    act_as(raw, BOB, OTHERS);
    assert_int_equal(access_to(raw, file), ACCESS3_EXECUTE);
    assert_string_equal(read_text(raw, file), "writt");
}

static void only_the_owner_and_root_change_attributes(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    act_as(raw, ALICE, STAFF);
    nfs_fh3 file = make_file(raw, home.root, "f", 0666);
    assert_status(NFS3ERR_PERM, raw, SETATTR, file, .new_attributes = {WITH_UID(BOB)});
    assert_status(NFS3ERR_PERM, raw, SETATTR, file, .new_attributes = {WITH_GID(OTHERS)});
    assert_done(raw, SETATTR, file, .new_attributes = {WITH_UID(ALICE), WITH_GID(UINT32_MAX)});
    raw->groups[raw->group_count++] = OTHERS;
    assert_done(raw, SETATTR, file, .new_attributes = {WITH_GID(OTHERS)});
    assert_status(NFS3ERR_PERM, raw, MKNOD, {home.root, "disk"}, {.type = NF3BLK});

    sattr3 as_root = {WITH_MODE(04755), WITH_UID(0)};
    const CREATE3res *gift = ASK(raw, CREATE, {home.root, "gift"}, {GUARDED, {as_root}});
    assert_true(gift->status == NFS3ERR_PERM ||
                after(gift->CREATE3res_u.resok.obj_attributes).uid == ALICE);

    act_as(raw, BOB, OTHERS);
    assert_status(NFS3ERR_PERM, raw, SETATTR, file, .new_attributes = {WITH_MODE(0777)});
    assert_status(NFS3ERR_PERM, raw, SETATTR, file,
                  .new_attributes.mtime = {SET_TO_CLIENT_TIME, {{1, 0}}});
    sattr3 touch = {.atime.set_it = SET_TO_SERVER_TIME, .mtime.set_it = SET_TO_SERVER_TIME};
    assert_done(raw, SETATTR, file, .new_attributes = touch);
    act_as(raw, ALICE, STAFF);
    assert_done(raw, SETATTR, file, .new_attributes = {WITH_MODE(0644)});
    act_as(raw, BOB, OTHERS);
    assert_status(NFS3ERR_ACCES, raw, SETATTR, file, .new_attributes = touch);
}

static void a_sticky_directory_protects_its_entries(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 shared = make_directory(raw, home.root, "tmp", 01777);
    act_as(raw, ALICE, STAFF);
    make_file(raw, shared, "hers", 0666);
    make_directory(raw, shared, "her-directory", 0777);
    act_as(raw, BOB, STAFF);
    make_file(raw, shared, "his", 0666);
    assert_status(NFS3ERR_PERM, raw, REMOVE, {shared, "hers"});
    assert_status(NFS3ERR_PERM, raw, RMDIR, {shared, "her-directory"});
    assert_status(NFS3ERR_PERM, raw, RENAME, {shared, "hers"}, {shared, "taken"});
    assert_status(NFS3ERR_PERM, raw, RENAME, {shared, "his"}, {shared, "hers"});
    assert_done(raw, REMOVE, {shared, "his"});
    act_as(raw, 0, 0);
    assert_done(raw, SETATTR, shared, .new_attributes = {WITH_UID(BOB)});
    act_as(raw, BOB, STAFF);
    assert_done(raw, REMOVE, {shared, "hers"});
}

static void setuid_and_setgid_bits_are_inherited_and_dropped(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 project = make_directory(raw, home.root, "project", 0777);
    assert_done(raw, SETATTR, project, .new_attributes = {WITH_MODE(02777), WITH_GID(STAFF)});

    act_as(raw, BOB, OTHERS);
    fattr3 directory = attributes_of(raw, make_directory(raw, project, "d", 0755));
    assert_true(directory.gid == STAFF && directory.mode == 02755);
    nfs_fh3 outsider = make_file(raw, project, "f", 02755);
    assert_int_equal(attributes_of(raw, outsider).gid, STAFF);
    assert_int_equal(attributes_of(raw, outsider).mode, 0755);
    assert_done(raw, SETATTR, outsider, .new_attributes = {WITH_MODE(02755)});
    assert_int_equal(attributes_of(raw, outsider).mode, 0755);

    act_as(raw, ALICE, STAFF);
    nfs_fh3 written = make_file(raw, home.root, "written", 06777);
    nfs_fh3 cut = make_file(raw, home.root, "cut", 06777);
    nfs_fh3 given = make_file(raw, home.root, "given", 06777);
    assert_int_equal(attributes_of(raw, written).mode, 06777);
    act_as(raw, BOB, OTHERS);
    write_text(raw, written, 0, "x");
    assert_done(raw, SETATTR, cut, .new_attributes = {WITH_SIZE(1)});
    act_as(raw, 0, 0);
    assert_done(raw, SETATTR, given, .new_attributes = {WITH_UID(BOB)});
    assert_int_equal(attributes_of(raw, written).mode, 0777);
    assert_int_equal(attributes_of(raw, cut).mode, 0777);
    assert_int_equal(attributes_of(raw, given).mode, 0777);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_mode_decides_by_owner_group_and_others),
        harness_test(the_handle_of_a_hidden_file_cannot_be_worked_out),
        harness_test(the_owner_may_use_a_file_whatever_its_mode),
        harness_test(only_the_owner_and_root_change_attributes),
        harness_test(a_sticky_directory_protects_its_entries),
        harness_test(setuid_and_setgid_bits_are_inherited_and_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
