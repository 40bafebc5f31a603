/* posix DIRECTORY SERVER: prints each way in which that mount departs from what is expected. */
#include "tests/kernel/programs/check.h"

#include <grp.h>

bool is_kernel_server;
static unsigned checks;
static unsigned failures;

void check(bool holds, const char *file, int line, const char *text)
{
    checks++;
    if (!holds) {
        failures++;
        printf("%s:%d: %s\n", basename(file), line, text);
    }
}

void check_outcome(int expected, int code, const char *file, int line, const char *text)
{
    check(code == expected, file, line, text);
    if (code != expected) {
        printf("    gave '%s', not '%s'\n", strerror(code), strerror(expected));
    }
}

void become(uid_t user)
{
    gid_t groups[] = {user, STAFF};
    if (seteuid(ROOT) != 0 || setgroups(user == ALICE || user == BOB ? 2 : 1, groups) != 0 ||
        setegid(user) != 0 || seteuid(user) != 0) {
        perror("cannot change the user");
        exit(EXIT_FAILURE);
    }
}

int try_open(const char *path, int flags)
{
    int file = open(path, flags, 0666);
    return file < 0 ? -1 : close(file);
}

int make(const char *path, mode_t mode, const char *text)
{
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND, mode);
    if (file < 0) {
        return -1;
    }
    bool is_written = text == NULL || write(file, text, strlen(text)) >= 0;
    return close(file) == 0 && is_written ? 0 : -1;
}

static struct statx look_at(int directory, const char *path)
{
    struct statx status = {0};
    DO(statx(directory, path, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_STATX_FORCE_SYNC,
             STATX_BASIC_STATS, &status));
    return status;
}

struct statx look(const char *path)
{
    return look_at(AT_FDCWD, path);
}

struct statx look_open(int file)
{
    return look_at(file, "");
}

unsigned mode_of(const char *path)
{
    return look(path).stx_mode & ALLPERMS;
}

bool holds_open(int file, const char *text)
{
    char bytes[256];
    fsync(file);
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    return pread(file, bytes, sizeof bytes, 0) == (ssize_t)strlen(text) &&
           memcmp(bytes, text, strlen(text)) == 0;
}

bool holds(const char *path, const char *text)
{
    int file = open(path, O_RDONLY);
    bool does = file >= 0 && holds_open(file, text);
    return file >= 0 && close(file) == 0 && does;
}

static void run_cases(const char *top, const struct posix_case *cases)
{
    for (; cases->name != NULL; cases++) {
        become(ROOT);
        if (chdir(top) != 0 || mkdir(cases->name, 0777) != 0 || chdir(cases->name) != 0) {
            perror(cases->name);
            exit(EXIT_FAILURE);
        }
        cases->run();
    }
}

int main(int count, char **words)
{
    if (count != 3) {
        return 2;
    }
    is_kernel_server = strcmp(words[2], "kernel") == 0;
    umask(0);
    run_cases(words[1], permission_cases);
    run_cases(words[1], name_cases);
    run_cases(words[1], time_cases);
    printf("%u checks, %u failed\n", checks, failures);
    return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
