/* Which operations move which times. */
#include "tests/kernel/programs/check.h"

#include <time.h>

enum {
    NOTHING = 0,
    CTIME = 1 << 0,
    MTIME = 1 << 1,
};

static int64_t nanoseconds(struct statx_timestamp time)
{
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

/* The kernel's own file systems take their times from a clock that moves in ticks. */
static struct statx look_before(const char *path)
{
    struct statx status = look(path);
    struct timespec start;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &start);
    do {
        usleep(1000);
        clock_gettime(CLOCK_REALTIME_COARSE, &now);
    } while (now.tv_sec == start.tv_sec && now.tv_nsec == start.tv_nsec);
    return status;
}

static unsigned moved_since(const char *path, const struct statx *before)
{
    struct statx after = look(path);
    return (nanoseconds(after.stx_ctime) > nanoseconds(before->stx_ctime) ? CTIME : 0) |
           (nanoseconds(after.stx_mtime) != nanoseconds(before->stx_mtime) ? MTIME : 0);
}

#define MOVES(times, path, call)                                                                   \
    do {                                                                                           \
        struct statx before = look_before(path);                                                   \
        DO(call);                                                                                  \
        check(moved_since(path, &before) == (times), __FILE__, __LINE__, "times after " #call);    \
    } while (false)

static void changes_move_the_times_of_a_file(void)
{
    DO(make("file", 0644, "text"));
    MOVES(CTIME | MTIME, "file", make("file", 0, "more"));
    MOVES(CTIME | MTIME, "file", truncate("file", 2));
    MOVES(CTIME | MTIME, "file", try_open("file", O_WRONLY | O_TRUNC));
    MOVES(CTIME | MTIME, "file", try_open("file", O_WRONLY | O_TRUNC));
    MOVES(CTIME | MTIME, "file", utimensat(AT_FDCWD, "file", NULL, 0));
    MOVES(CTIME, "file", chmod("file", 0600));
    MOVES(CTIME, "file", chmod("file", 0600));
    MOVES(CTIME, "file", chown("file", ALICE, STAFF));
    MOVES(CTIME, "file", link("file", "link"));
    MOVES(CTIME, "file", rename("link", "moved"));
    MOVES(CTIME, "file", unlink("moved"));
    MOVES(NOTHING, "file", try_open("file", O_RDWR));
}

static void names_move_the_times_of_their_directory(void)
{
    DO(mkdir("other", 0777));
    MOVES(CTIME | MTIME, ".", make("file", 0644, NULL));
    MOVES(CTIME | MTIME, ".", mkdir("directory", 0777));
    MOVES(CTIME | MTIME, ".", symlink("file", "soft"));
    MOVES(CTIME | MTIME, ".", link("file", "hard"));
    MOVES(CTIME | MTIME, ".", rename("hard", "other/hard"));
    MOVES(CTIME | MTIME, ".", rename("other/hard", "back"));
    MOVES(CTIME | MTIME, ".", unlink("back"));
    MOVES(CTIME | MTIME, ".", rmdir("directory"));
    MOVES(CTIME, ".", chmod(".", 0755));
    MOVES(NOTHING, ".", make("file", 0, "text"));
    MOVES(NOTHING, ".", chmod("file", 0600));
    MOVES(NOTHING, ".", make("other/file", 0644, NULL));
}

static void check_set_times(const char *path)
{
    struct timespec times[] = {{1000000000, 123456789}, {4000000000, 987654321}};
    DO(utimensat(AT_FDCWD, path, times, AT_SYMLINK_NOFOLLOW));
    CHECK(nanoseconds(look(path).stx_atime) == 1000000000123456789);
    CHECK(nanoseconds(look(path).stx_mtime) == 4000000000987654321);
    struct timespec only_mtime[] = {{0, UTIME_OMIT}, {1, 1}};
    DO(utimensat(AT_FDCWD, path, only_mtime, AT_SYMLINK_NOFOLLOW));
    CHECK(nanoseconds(look(path).stx_atime) == 1000000000123456789);
    CHECK(nanoseconds(look(path).stx_mtime) == 1000000001);
}

static void times_are_set_to_the_nanosecond(void)
{
    DO(make("file", 0644, "text"));
    DO(mkdir("directory", 0777));
    DO(symlink("file", "link"));
    check_set_times("file");
    check_set_times("directory");
    check_set_times("link");
}

static void a_time_set_before_the_close_stays(void)
{
    int file = open("copy", O_WRONLY | O_CREAT | O_EXCL, 0644);
    CHECK(llabs(look("copy").stx_mtime.tv_sec - look(".").stx_mtime.tv_sec) < 3600);
    CHECK(llabs(look("copy").stx_atime.tv_sec - look(".").stx_mtime.tv_sec) < 3600);
    DO(write(file, "text", 4));
    DO(futimens(file, (struct timespec[]){{5, 0}, {6, 0}}));
    DO(close(file));
    DO(rename("copy", "final"));
    CHECK(look("final").stx_mtime.tv_sec == 6);
}

static void only_the_owner_chooses_times(void)
{
    struct timespec times[] = {{1, 0}, {2, 0}};
    become(ALICE);
    DO(make("open", 0666, NULL));
    DO(make("closed", 0444, NULL));
    DO(utimensat(AT_FDCWD, "closed", times, 0));
    DO(utimensat(AT_FDCWD, "closed", NULL, 0));
    become(BOB);
    DO(utimensat(AT_FDCWD, "open", NULL, 0));
    FAILS(EPERM, utimensat(AT_FDCWD, "open", times, 0));
    FAILS(EACCES, utimensat(AT_FDCWD, "closed", NULL, 0));
}

/* As on a file system that is mounted with noatime. */
static void reading_moves_no_time(void)
{
    DO(make("file", 0644, "text"));
    DO(utimensat(AT_FDCWD, "file", (struct timespec[]){{5, 0}, {6, 0}}, 0));
    MOVES(NOTHING, "file", holds("file", "text") ? 0 : -1);
    CHECK(look("file").stx_atime.tv_sec == 5);
}

const struct posix_case time_cases[] = {
    CASE(changes_move_the_times_of_a_file),
    CASE(names_move_the_times_of_their_directory),
    CASE(times_are_set_to_the_nanosecond),
    CASE(a_time_set_before_the_close_stays),
    CASE(only_the_owner_chooses_times),
    CASE(reading_moves_no_time),
    {0},
};
