/* Modes, owners, and the sticky, setuid and setgid bits. */
#include "tests/kernel/programs/check.h"

#include <sys/sysmacros.h>

#define KEEP ((uid_t)-1)

static int refusal(unsigned mode, unsigned bits)
{
    return (mode & bits) == bits ? 0 : EACCES;
}

/* The other two classes get the opposite bits, which must not count. */
static void each_class_has_its_own_bits(void)
{
    static const uid_t users[] = {CAROL, BOB, ALICE};
    DO(make("file", 0, "text"));
    DO(mkdir("directory", 0));
    DO(make("directory/inside", 0, NULL));
    DO(chown("file", ALICE, STAFF));
    DO(chown("directory", ALICE, STAFF));
    for (unsigned rank = 0; rank < 3; rank++) {
        for (unsigned bits = 0; bits < 8; bits++) {
            become(ROOT);
            mode_t mode = (bits * 0111) ^ 0777 ^ (7U << rank * 3);
            DO(chmod("file", mode));
            DO(chmod("directory", mode));
            become(users[rank]);
            FAILS(refusal(bits, R_OK), try_open("file", O_RDONLY));
            FAILS(refusal(bits, W_OK), try_open("file", O_WRONLY));
            FAILS(refusal(bits, W_OK), truncate("file", bits));
            FAILS(refusal(bits, X_OK), faccessat(AT_FDCWD, "file", X_OK, AT_EACCESS));
            FAILS(refusal(bits, R_OK), try_open("directory", O_RDONLY));
            FAILS(refusal(bits, X_OK), try_open("directory/inside", O_PATH));
            FAILS(refusal(bits, W_OK | X_OK), mkdir("directory/new", 0777));
            become(ROOT);
            rmdir("directory/new");
        }
    }
}

static void root_passes_all_but_execution(void)
{
    become(ALICE);
    DO(make("file", 0, "text"));
    DO(mkdir("directory", 0));
    become(ROOT);
    DO(make("file", 0, " more"));
    CHECK(holds("file", "text more"));
    DO(make("directory/inside", 0, NULL));
    FAILS(EACCES, access("file", X_OK));
}

static void an_open_file_outlasts_its_owners_chmod(void)
{
    become(ALICE);
    int file = open("file", O_RDWR | O_CREAT | O_EXCL, 0444);
    CHECK(mode_of("file") == 0444);
    DO(write(file, "written", 7));
    DO(fchmod(file, 0));
    DO(ftruncate(file, 5));
    CHECK(holds_open(file, "writt"));
    DO(close(file));
}

static void only_root_gives_files_away(void)
{
    become(ALICE);
    DO(make("file", 0666, NULL));
    CHECK(look("file").stx_uid == ALICE && look("file").stx_gid == ALICE);
    FAILS(EPERM, chown("file", BOB, KEEP));
    FAILS(EPERM, chown("file", KEEP, CAROL));
    DO(chown("file", ALICE, STAFF));
    become(BOB);
    FAILS(EPERM, chmod("file", 0777));
    FAILS(EPERM, chown("file", BOB, KEEP));
    FAILS(EPERM, chown("file", KEEP, BOB));
    DO(chown("file", KEEP, KEEP));
    become(ROOT);
    DO(symlink("file", "link"));
    DO(lchown("link", CAROL, CAROL));
    CHECK(look("link").stx_uid == CAROL && look("file").stx_uid == ALICE);
}

static void only_root_makes_devices(void)
{
    DO(mknod("device", S_IFCHR | 0600, makedev(300, 70000)));
    CHECK(look("device").stx_rdev_major == 300 && look("device").stx_rdev_minor == 70000);
    become(ALICE);
    FAILS(EPERM, mknod("disk", S_IFBLK | 0600, makedev(8, 0)));
    DO(mkfifo("pipe", 0640));
    DO(mknod("socket", S_IFSOCK | 0600, 0));
    CHECK(look("pipe").stx_mode == (S_IFIFO | 0640) && S_ISSOCK(look("socket").stx_mode));
}

static void a_sticky_directory_guards_its_names(void)
{
    become(CAROL);
    DO(mkdir("tmp", 01777));
    CHECK(mode_of("tmp") == 01777);
    become(ALICE);
    DO(make("tmp/file", 0666, NULL));
    DO(mkdir("tmp/directory", 0777));
    become(BOB);
    DO(make("tmp/own", 0666, NULL));
    FAILS(EPERM, unlink("tmp/file"));
    FAILS(EPERM, rmdir("tmp/directory"));
    FAILS(EPERM, rename("tmp/file", "taken"));
    FAILS(EPERM, rename("tmp/own", "tmp/file"));
    DO(rename("tmp/own", "tmp/renamed"));
    become(ALICE);
    DO(unlink("tmp/file"));
    become(CAROL);
    DO(rmdir("tmp/directory"));
    become(ROOT);
    DO(unlink("tmp/renamed"));
}

static void a_setgid_directory_hands_its_group_down(void)
{
    DO(mkdir("shared", 0777));
    DO(chown("shared", ROOT, STAFF));
    DO(chmod("shared", 02777));
    become(ALICE);
    DO(make("shared/file", 02755, NULL));
    DO(mkdir("shared/below", 0755));
    DO(symlink("file", "shared/link"));
    CHECK(look("shared/file").stx_gid == STAFF && mode_of("shared/file") == 02755);
    CHECK(look("shared/below").stx_gid == STAFF && mode_of("shared/below") == 02755);
    CHECK(look("shared/link").stx_gid == STAFF);
    DO(make("outside", 0644, NULL));
    DO(rename("outside", "shared/moved"));
    CHECK(look("shared/moved").stx_gid == ALICE);
    become(CAROL);
    DO(make("shared/stranger", 02755, NULL));
    CHECK(look("shared/stranger").stx_gid == STAFF && mode_of("shared/stranger") == 0755);
    DO(chmod("shared/stranger", 02755));
    CHECK(mode_of("shared/stranger") == 0755);
    DO(mkdir("shared/visit", 0755));
    CHECK(mode_of("shared/visit") == 02755);
}

static void mkdir_takes_no_setuid_or_setgid(void)
{
    DO(mkdir("directory", 07777));
    CHECK(mode_of("directory") == 01777);
}

static void reset(const char *path, mode_t mode, uid_t next_user)
{
    become(ROOT);
    DO(chown(path, ALICE, STAFF));
    DO(chmod(path, mode));
    become(next_user);
}

static void changes_drop_setuid_and_setgid(void)
{
    DO(make("program", 0, "text"));
    DO(mkdir("directory", 0));
    reset("program", 06777, BOB);
    DO(make("program", 0, "more"));
    CHECK(mode_of("program") == 0777);
    reset("program", 06777, BOB);
    DO(truncate("program", 1));
    CHECK(mode_of("program") == (is_kernel_server ? 06777 : 0777));
    reset("program", 06777, ALICE);
    DO(make("program", 0, "more"));
    CHECK(mode_of("program") == 0777);
    reset("program", 02666, BOB);
    DO(make("program", 0, "more"));
    CHECK(mode_of("program") == 02666);
    reset("program", 06777, ROOT);
    DO(make("program", 0, "more"));
    CHECK(mode_of("program") == 06777);
    DO(chown("program", BOB, KEEP));
    CHECK(mode_of("program") == 0777);
    reset("program", 06777, ALICE);
    DO(chown("program", KEEP, ALICE));
    CHECK(mode_of("program") == 0777);
    reset("program", 06777, ALICE);
    DO(chown("program", ALICE, STAFF));
    CHECK(mode_of("program") == 0777);
    reset("directory", 06777, ROOT);
    DO(chown("directory", BOB, BOB));
    CHECK(mode_of("directory") == 06777);
}

static void an_outsiders_write_drops_setgid_without_execution(void)
{
    DO(make("file", 0, "text"));
    reset("file", 02666, CAROL);
    DO(make("file", 0, "more"));
    CHECK(mode_of("file") == 0666);
}

static void moving_a_directory_needs_the_right_to_write_it(void)
{
    DO(mkdir("fixed", 0755));
    DO(mkdir("elsewhere", 0777));
    DO(mkdir("closed", 0755));
    DO(make("closed/file", 0666, NULL));
    become(ALICE);
    DO(rename("fixed", "renamed"));
    FAILS(EACCES, rename("renamed", "elsewhere/moved"));
    FAILS(EACCES, rename("closed/file", "taken"));
    FAILS(EACCES, link("closed/file", "closed/link"));
    FAILS(EACCES, unlink("closed/file"));
}

const struct posix_case permission_cases[] = {
    CASE(each_class_has_its_own_bits),
    CASE(root_passes_all_but_execution),
    CASE(an_open_file_outlasts_its_owners_chmod),
    CASE(only_root_gives_files_away),
    CASE(only_root_makes_devices),
    CASE(a_sticky_directory_guards_its_names),
    CASE(a_setgid_directory_hands_its_group_down),
    CASE(mkdir_takes_no_setuid_or_setgid),
    CASE(changes_drop_setuid_and_setgid),
    CASE(an_outsiders_write_drops_setgid_without_execution),
    CASE(moving_a_directory_needs_the_right_to_write_it),
    {0},
};
