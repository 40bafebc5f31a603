/* Two linked copies of a tree, kept by Banyan, Syncthing or Unison. They last until the test ends.
 */
#ifndef BANYAN_TESTS_BENCH_TOOL_H
#define BANYAN_TESTS_BENCH_TOOL_H

#include "tests/support/harness.h"

#define TOOL_TEXT_MAX 16

/* Paths start with a slash. Changes are made to the first copy, and are durable on return. */
struct tool {
    /* Makes the directory, with the files f0 to f<count - 1> of 4 KiB. */
    void (*put_tree)(struct tool *tool, const char *path, unsigned count);
    /* Writes a new file beside the name, and renames it into place. */
    void (*save)(struct tool *tool, const char *path, const void *bytes, size_t length);
    void (*patch)(struct tool *tool, const char *path, uint64_t offset, const char *text);
    void (*rename)(struct tool *tool, const char *from, const char *to);

    /* Keeps the second copy from hearing of changes until `send`. */
    void (*hold)(struct tool *tool);
    /* Does what the tool needs to be told to do. */
    void (*send)(struct tool *tool);
    /* Whether the second copy has the file, with `text` at `offset`. */
    bool (*shows)(struct tool *tool, const char *path, uint64_t offset, const char *text);
    /* Returns once what the second copy shows is durable. */
    void (*flush)(struct tool *tool);
    /* What has crossed the wire so far. NULL where nothing counts it. */
    double (*traffic)(struct tool *tool);
};

/* Only with a `round_trip` of 0 or more, in microseconds, is there a proxy that counts traffic. */
struct tool *tool_banyan(int64_t round_trip);

struct tool *tool_syncthing(void);
struct tool *tool_unison(void);

#endif
