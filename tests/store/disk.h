/* Stands between the whole test program, SQLite included, and fsync and fdatasync. */
#ifndef BANYAN_TESTS_STORE_DISK_H
#define BANYAN_TESTS_STORE_DISK_H

#include <stdbool.h>

/* Runs before each flush, in the thread that asks for it. Returns an errno to make it fail. */
typedef int disk_watcher(const char *path, void *context);

/* Lasts until the next call, or the end of the test. NULL removes the watcher. */
void disk_watch(disk_watcher *watcher, void *context);

/* Makes every flush of a path that contains `part` fail with EIO. */
void disk_fail(const char *part);

/* Holds every flush of a path that contains `part`, until disk_release. */
void disk_hold(const char *part);
void disk_release(int code); /* they fail with `code` unless it is 0, and later ones pass */

/* How many flushes have come to that hold, before or after its release. */
int disk_arrivals(void);

#endif
