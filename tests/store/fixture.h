/* A store with numbered files in it, kept the way the layer above keeps them. */
#ifndef BANYAN_TESTS_STORE_FIXTURE_H
#define BANYAN_TESTS_STORE_FIXTURE_H

#include "replica/store/content.h"
#include "replica/store/sql.h"
#include "tests/support/scratch.h"

#define TEST_VOLUME UINT64_C(7)
#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB (UINT64_C(1) << 30)

#define store_test(test) cmocka_unit_test_teardown(test, scratch_teardown)

/* The store is closed when the test ends, unless fixture_close has done so. */
struct store *fixture_open(const char *directory);
void fixture_close(struct store *store, bool flush);

/* Under the lock. A file that does not exist is empty. */
struct content file_get(struct store *store, uint64_t file);
void file_set(struct store *store, uint64_t file, const struct content *content);

/* Under the lock: saves the draft as the file's content. Returns 0 or an errno. */
int file_save(struct store *store, uint64_t file, struct draft *draft);

/* These three take the lock, work in any thread, and return 0 or an errno once it is durable. */
int file_write(struct store *store, uint64_t file, uint64_t offset, const void *bytes,
               size_t count);
int file_truncate(struct store *store, uint64_t file, uint64_t size);
int file_read(struct store *store, uint64_t file, uint64_t offset, void *bytes, size_t count);

/* As store_end and store_flush. */
int fixture_commit(struct store *store);

void fixture_tidy(struct store *store);

/* The first column of a query, under a lock of its own. */
uint64_t fixture_value(struct store *store, const char *query);

/* Runs statements and commits them, past all bookkeeping. */
void fixture_tamper(struct store *store, const char *statements);

/* What store_check finds, a line for each fault. */
char *fixture_problems(struct store *store, bool repair);

void assert_file(struct store *store, uint64_t file, const void *bytes, size_t size);
void assert_sound(struct store *store);

/* The paths of a data directory's layers, in order, with NULL after them. */
char **fixture_layers(const char *directory);

/* The disk space that a data directory takes. */
uint64_t fixture_disk_usage(const char *directory);

/* Removes the files of a data directory that is not open. */
void fixture_remove(const char *directory);

/* Inverts one byte of a file. */
void fixture_flip(const char *path, uint64_t offset);

#endif
