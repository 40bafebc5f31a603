/*
 * A tmpfs that knows what a real disk would hold after a power cut. calls.c tells it of all that
 * the program does there, SQLite included. There is one at a time, and one thread uses it.
 */
#ifndef BANYAN_TESTS_FAULTS_MEDIUM_H
#define BANYAN_TESTS_FAULTS_MEDIUM_H

#include "tests/faults/platter.h"

/* Returns its root, which lasts until the test ends. */
const char *medium_new(uint64_t bytes, GRand *random);

/* `watcher` runs before each flush. NULL removes it. */
void medium_watch(void (*watcher)(void *context), void *context);

/* From now on, flushes of paths that match this pattern succeed and do nothing. */
void medium_ignore_flushes(const char *pattern);

/* Fills an empty directory with what a power cut would leave now. */
void medium_copy(enum fate fate, const char *directory);

/* Cuts the power, with no file open. With FATE_KEPT, it only empties the page cache. */
void medium_reboot(enum fate fate);

/* The rest is for calls.c. */
bool medium_has_path(const char *path);
bool medium_has(int descriptor);
struct platter *medium_platter(int descriptor);
void medium_flush(int descriptor, bool fails);

#endif
