/* Whole reads and writes, and files that survive a power cut. */
#ifndef BANYAN_BASE_FILE_H
#define BANYAN_BASE_FILE_H

#include "base/error.h"

#include <stdint.h>
#include <sys/types.h>

/* These return 0 or an errno. Reading returns ENODATA if the file ends early. */
int file_read_at(int descriptor, void *bytes, size_t length, uint64_t offset);
int file_write_at(int descriptor, const void *bytes, size_t length, uint64_t offset);

/*
 * The same around the page cache, where the file system can do that. The address, the length and
 * the offset are multiples of FILE_ALIGNMENT. No other thread may be using the descriptor.
 */
#define FILE_ALIGNMENT ((size_t)4096)
int file_read_uncached(int descriptor, void *bytes, size_t length, uint64_t offset);
int file_write_uncached(int descriptor, const void *bytes, size_t length, uint64_t offset);

/* Makes the creation, renaming or removal of `path` durable. Returns 0 or an errno. */
int file_sync_parent(const char *path);

/* Durably creates a directory and its missing parents, with mode 0700. Returns 0 or an errno. */
int file_make_directory(const char *path);

/* Replaces `path` atomically and durably: after a crash it holds the old bytes or the new. */
bool file_write_durably(const char *path, const void *bytes, size_t length, mode_t mode,
                        GError **error);

#endif
