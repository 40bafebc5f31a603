/* The frame of the programs that run in a guest. They use the C library alone. */
#ifndef BANYAN_TESTS_KERNEL_PROGRAMS_CHECK_H
#define BANYAN_TESTS_KERNEL_PROGRAMS_CHECK_H

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Each user has a group of the same number. Alice and Bob are in STAFF too. */
enum {
    ROOT = 0,
    ALICE = 4001,
    BOB = 4002,
    CAROL = 4003,
    STAFF = 5000,
};

/* Each case starts as root, with no umask, in a new directory of mode 0777. */
struct posix_case {
    const char *name;
    void (*run)(void);
};

#define CASE(function)                                                                             \
    {                                                                                              \
        .name = #function, .run = (function)                                                       \
    }

/* These lists end with a NULL name. */
extern const struct posix_case permission_cases[];
extern const struct posix_case name_cases[];
extern const struct posix_case time_cases[];

/* For the differences that docs/mounting.md lists. */
extern bool is_kernel_server;

/* A failed check prints a line, and the case goes on. */
#define CHECK(condition) check((condition), __FILE__, __LINE__, #condition)
#define DO(call) FAILS(0, call)
#define FAILS(code, call) check_outcome((code), (call) < 0 ? errno : 0, __FILE__, __LINE__, #call)
void check(bool holds, const char *file, int line, const char *text);
void check_outcome(int expected, int code, const char *file, int line, const char *text);

void become(uid_t user);

/* Opens and closes; then appends `text`, unless that is NULL. Each returns 0, or -1 with errno. */
int try_open(const char *path, int flags);
int make(const char *path, mode_t mode, const char *text);

/* What the server says, whatever the client has cached. A symlink is not followed. */
struct statx look(const char *path);
struct statx look_open(int file);
unsigned mode_of(const char *path);

/* Whether the server has exactly this text in the file. */
bool holds(const char *path, const char *text);
bool holds_open(int file, const char *text);

#endif
