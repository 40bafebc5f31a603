/* Creating, renaming, linking and removing, and files that are open meanwhile. */
#include "tests/kernel/programs/check.h"

#include <dirent.h>
#include <limits.h>
#include <sys/mman.h>

static int count_names(const char *path)
{
    DIR *directory = opendir(path);
    int count = 0;
    while (directory != NULL && readdir(directory) != NULL) {
        count++;
    }
    return directory != NULL && closedir(directory) == 0 ? count - 2 : -1;
}

static void a_name_is_made_once(void)
{
    DO(make("file", 0644, "text"));
    DO(symlink("nowhere", "dangling"));
    FAILS(EEXIST, try_open("file", O_CREAT | O_EXCL));
    FAILS(EEXIST, try_open("dangling", O_CREAT | O_EXCL));
    FAILS(EEXIST, mkdir("file", 0777));
    FAILS(EEXIST, symlink("other", "file"));
    FAILS(EEXIST, link("file", "dangling"));
    FAILS(EEXIST, mkfifo("file", 0666));
    DO(try_open("file", O_CREAT | O_WRONLY));
    CHECK(holds("file", "text") && mode_of("file") == 0644);
    DO(try_open("file", O_CREAT | O_WRONLY | O_TRUNC));
    CHECK(holds("file", ""));
    DO(make("FILE", 0644, NULL));
    DO(make("\xff\n \\*", 0644, NULL));
    CHECK(count_names(".") == 4);
}

static void names_and_targets_have_their_full_length(void)
{
    static char text[PATH_MAX];
    static char found[PATH_MAX];
    memset(text, 'n', NAME_MAX);
    DO(make(text, 0644, NULL));
    text[NAME_MAX] = 'n';
    FAILS(ENAMETOOLONG, make(text, 0644, NULL));
    memset(text, 't', PATH_MAX - 1);
    DO(symlink(text, "link"));
    CHECK(readlink("link", found, sizeof found) == PATH_MAX - 1 && strcmp(text, found) == 0);
    CHECK(look("link").stx_size == PATH_MAX - 1 && mode_of("link") == 0777);
}

static void removal_minds_the_type(void)
{
    DO(mkdir("full", 0777));
    DO(make("full/file", 0644, NULL));
    FAILS(ENOTEMPTY, rmdir("full"));
    FAILS(EISDIR, unlink("full"));
    FAILS(ENOTDIR, rmdir("full/file"));
    FAILS(ENOENT, unlink("absent"));
    DO(unlink("full/file"));
    DO(rmdir("full"));
    CHECK(count_names(".") == 0);
}

static void rename_replaces_like_with_like(void)
{
    DO(make("old", 0644, "old"));
    DO(make("new", 0644, "new"));
    DO(link("old", "survivor"));
    DO(mkdir("empty", 0777));
    DO(mkdir("full", 0777));
    DO(mkdir("full/below", 0777));
    FAILS(EISDIR, rename("new", "empty"));
    FAILS(ENOTDIR, rename("empty", "new"));
    FAILS(ENOTEMPTY, rename("empty", "full"));
    FAILS(EINVAL, rename("full", "full/below/loop"));
    FAILS(ENOENT, rename("absent", "new"));
    uint64_t number = look("new").stx_ino;
    DO(rename("new", "old"));
    CHECK(holds("old", "new") && look("old").stx_ino == number);
    CHECK(holds("survivor", "old") && look("survivor").stx_nlink == 1);
    DO(rename("full", "empty"));
    CHECK(count_names("empty") == 1 && count_names(".") == 3);
}

static void links_are_counted(void)
{
    DO(make("first", 0644, "text"));
    DO(link("first", "second"));
    DO(rename("first", "second"));
    CHECK(look("first").stx_nlink == 2 && look("first").stx_ino == look("second").stx_ino);
    DO(make("second", 0644, " more"));
    DO(unlink("second"));
    CHECK(holds("first", "text more") && look("first").stx_nlink == 1);
    DO(symlink("first", "soft"));
    DO(link("soft", "softer"));
    CHECK(S_ISLNK(look("softer").stx_mode) && look("soft").stx_nlink == 2);
    DO(mkfifo("pipe", 0644));
    DO(link("pipe", "piper"));
    CHECK(look("pipe").stx_nlink == 2);
}

static void directories_count_their_subdirectories(void)
{
    DO(mkdir("left", 0777));
    DO(mkdir("right", 0777));
    DO(mkdir("left/child", 0777));
    FAILS(EPERM, link("left", "alias"));
    CHECK(look("left").stx_nlink == 3 && look("right").stx_nlink == 2);
    DO(rename("left/child", "right/child"));
    CHECK(look("left").stx_nlink == 2 && look("right").stx_nlink == 3);
    CHECK(look("right/child/..").stx_ino == look("right").stx_ino);
    DO(rename("right/child", "left"));
    CHECK(look("right").stx_nlink == 2 && look(".").stx_nlink == 4);
}

/* The client hides such a file under a name of its own, and removes that on the last close. */
static void await_names(const char *path, int count)
{
    for (int tries = 0; tries < 10000 && count_names(path) != count; tries++) {
        usleep(10000);
    }
    CHECK(count_names(path) == count);
}

static void a_removed_file_lives_while_it_is_open(void)
{
    DO(mkdir("home", 0777));
    DO(make("home/file", 0644, "before"));
    int file = open("home/file", O_RDWR | O_APPEND);
    DO(unlink("home/file"));
    FAILS(ENOENT, access("home/file", F_OK));
    DO(write(file, " after", 6));
    DO(make("home/file", 0644, "another"));
    DO(fchmod(file, 0600));
    CHECK(holds_open(file, "before after") && holds("home/file", "another"));
    DO(unlink("home/file"));
    FAILS(ENOTEMPTY, rmdir("home"));
    DO(close(file));
    await_names("home", 0);
    DO(rmdir("home"));
}

static void a_replaced_file_lives_while_it_is_mapped(void)
{
    DO(make("file", 0644, "old"));
    DO(make("next", 0644, "new"));
    int file = open("file", O_RDWR);
    char *bytes = mmap(NULL, 3, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    DO(rename("next", "file"));
    bytes[0] = 'O';
    DO(msync(bytes, 3, MS_SYNC));
    DO(munmap(bytes, 3));
    CHECK(holds_open(file, "Old") && holds("file", "new"));
    DO(close(file));
    await_names(".", 1);
}

static void an_open_file_follows_its_renames(void)
{
    DO(mkdir("directory", 0777));
    int file = open("directory/file", O_RDWR | O_CREAT, 0644);
    DO(rename("directory", "moved"));
    DO(rename("moved/file", "out"));
    DO(write(file, "text", 4));
    DO(close(file));
    CHECK(holds("out", "text"));
}

static void files_grow_with_zeros(void)
{
    const off_t far = (off_t)5 << 30;
    char bytes[4] = "....";
    int file = open("sparse", O_RDWR | O_CREAT, 0644);
    DO(write(file, "text", 4));
    DO(ftruncate(file, 1));
    DO(pwrite(file, "x", 1, far));
    DO(fsync(file));
    CHECK(posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED) == 0);
    CHECK(pread(file, bytes, 4, 0) == 4 && memcmp(bytes, "t\0\0\0", 4) == 0);
    CHECK(pread(file, bytes, 4, far - 1) == 2 && memcmp(bytes, "\0x", 2) == 0);
    CHECK(look_open(file).stx_size == (uint64_t)far + 1 && look_open(file).stx_blocks < 4096);
    DO(ftruncate(file, 2));
    DO(close(file));
}

const struct posix_case name_cases[] = {
    CASE(a_name_is_made_once),
    CASE(names_and_targets_have_their_full_length),
    CASE(removal_minds_the_type),
    CASE(rename_replaces_like_with_like),
    CASE(links_are_counted),
    CASE(directories_count_their_subdirectories),
    CASE(a_removed_file_lives_while_it_is_open),
    CASE(a_replaced_file_lives_while_it_is_mapped),
    CASE(an_open_file_follows_its_renames),
    CASE(files_grow_with_zeros),
    {0},
};
