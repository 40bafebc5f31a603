/*
 * Linux's own NFS client, in a User-Mode Linux guest that sees this machine's files read-only and
 * reaches the daemons over a network of the test's own. A guest lasts until its test ends.
 */
#ifndef BANYAN_TESTS_KERNEL_GUEST_H
#define BANYAN_TESTS_KERNEL_GUEST_H

#include "tests/support/harness.h"

struct guest;

/*
 * Call it first in main. Where no guest can run, it says so and ends the program: as skipped, or
 * as failed if CI is set.
 */
void guest_prepare(void);

/*
 * Guest N, 0 or 1, has the addresses 10.77.N.2 and fd77:N::2 and sees this machine at 10.77.N.1
 * and fd77:N::1. After guest_crash, it can be booted again.
 */
struct guest *guest_boot(int number);
void guest_crash(struct guest *guest);

/* Sites "a" and "b" that share the volume "home", and a guest with them on /mnt/a and /mnt/b. */
struct pair {
    struct daemon *a;
    struct daemon *b;
    struct guest *guest;
};

/* `options` is added to the documented mount options: empty, or starting with a comma. */
struct pair guest_mount_pair(const char *options);

/* Syncs, and compares both mounts: names, attributes, and the bytes of files under 200 MiB. */
void guest_assert_same_trees(const struct pair *pair);

/*
 * Runs a bash script in /mnt as root, and returns what it printed. The first command that fails,
 * fails the test.
 */
char *guest_run(struct guest *guest, const char *script);

/* The same in two steps, for work in the background. */
void guest_begin(struct guest *guest, const char *script);
char *guest_finish(struct guest *guest);

#endif
