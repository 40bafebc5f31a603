/* Memory, files and disks that last until the test ends; failing; waiting. Main thread only. */
#ifndef BANYAN_TESTS_SUPPORT_SCRATCH_H
#define BANYAN_TESTS_SUPPORT_SCRATCH_H

#include <glib.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Releases what was kept, newest first. A cmocka teardown; harness_teardown includes it. */
int scratch_teardown(void **state);

/* Returns `value`, which `release` gets when the test ends. */
void *scratch_keep(void *value, GDestroyNotify release);

/* Releases early what was kept after the mark. */
const void *scratch_mark(void);
void scratch_release(const void *mark);

char *scratch_printf(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Bytes that do not compress, the same for the same seed. */
void *scratch_noise(uint32_t seed, size_t length);

/* A new empty directory. */
char *scratch_directory(void);

/* A new directory on a tmpfs of its own, which only this process and its later children see. */
char *scratch_disk(uint64_t bytes);
void scratch_disk_resize(const char *disk, uint64_t bytes);

/* Writes DIRECTORY/NAME and returns its path. A `length` of -1 means a string. */
char *scratch_write(const char *directory, const char *name, const void *bytes, gssize length);

/* The file's bytes, with a NUL after them. `length` may be NULL. */
char *scratch_read(const char *path, size_t *length);

/* Fails the test. */
G_NORETURN void test_fail(const char *format, ...) G_GNUC_PRINTF(1, 2);

#define assert_contains(text, part) test_contains((text), (part), __FILE__, __LINE__)
void test_contains(const char *text, const char *part, const char *file, int line);

/* Tries `condition` until it holds. Fails the test after two minutes. */
#define WAIT_UNTIL(condition)                                                                      \
    for (int64_t wait_start = g_get_monotonic_time(); !(condition);)                               \
    test_pause(wait_start, G_STRLOC ": " #condition)
void test_pause(int64_t start, const char *what);

#endif
