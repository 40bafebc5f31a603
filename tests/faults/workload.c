#include "replica/admin.h"
#include "tests/faults/actions.h"

#define KIB ((size_t)1024)

/* No step shows a state between the one before it and the one after. */
const struct action workload[] = {
    {.perform = action_join},
    {.perform = action_sync},

    /* Names and small contents, which live in the database. */
    {action_create, "/d", .number = FILE_DIRECTORY},
    {action_create, "/d/note", .number = FILE_REGULAR},
    {action_write, "/d/note", 0, .length = 100},
    {action_write, "/d/note", 50, .length = 40 * KIB},
    {action_touch, "/d/note", .number = DAY},
    {action_chmod, "/d/note", .number = 0640},
    {action_chown, "/d/note", .number = 1000},
    {action_link, "/d/note", .other = "/twin"},
    {action_create, "/link", .number = FILE_SYMLINK, .other = "d/note"},
    {action_create, "/pipe", .number = FILE_FIFO},
    {action_create, "/shared", .number = FILE_REGULAR},
    {action_write, "/shared", 0, .length = 10},
    {action_create, "/doomed", .number = FILE_REGULAR},
    {action_write, "/doomed", 0, .length = 20},

    /* Layers: unstable writes, one that is saved by the clock, a hole, and part of a block. */
    {action_create, "/large", .number = FILE_REGULAR},
    {action_write, "/large", 0, .length = 300 * KIB, .is_unstable = true},
    {action_write, "/large", 300 * KIB, .length = 200 * KIB, .is_unstable = true},
    {action_commit, .path = "/large"},
    {action_write, "/large", 700 * KIB, .length = 200 * KIB, .is_unstable = true},
    {action_wait, .number = 3 * SECOND, .is_unstable = true},
    {action_commit, .path = "/large"},
    {action_write, "/large", 100 * KIB, .length = 150 * KIB},
    {action_write, "/large", 400 * KIB, .length = 8},
    {action_truncate, "/large", .number = 800 * KIB},
    {.perform = action_sync},

    /* An editor's save, a removal that is taken back, and a restart. */
    {action_create, "/d/new", .number = FILE_REGULAR},
    {action_write, "/d/new", 0, .length = 100 * KIB},
    {action_rename, "/d/new", .other = "/d/note"},
    {action_rename, "/d", .other = "/e"},
    {action_wait, .number = SECOND},
    {action_remove, .path = "/twin"},
    {action_restore, .path = "/twin"},
    {.perform = action_stop},

    /* A pull with small and large files, a conflict and an orphan. */
    {action_create, "/theirs", .number = FILE_DIRECTORY, .at_peer = true},
    {action_create, "/theirs/small", .number = FILE_REGULAR, .at_peer = true},
    {action_write, "/theirs/small", 0, .length = 3 * KIB, .at_peer = true},
    {action_create, "/theirs/large", .number = FILE_REGULAR, .at_peer = true},
    {action_write, "/theirs/large", 0, .length = 600 * KIB, .at_peer = true},
    {action_write, "/large", 0, .length = 200 * KIB, .at_peer = true},
    {action_write, "/shared", 0, .length = 11, .at_peer = true},
    {action_remove, "/doomed", .at_peer = true},
    {action_remove, "/pipe", .at_peer = true},
    {action_write, "/shared", 0, .length = 12},
    {action_write, "/doomed", 0, .length = 21},
    {.perform = action_sync},
    {action_resolve, "/shared", .number = RESOLVE_KEEP, .other = "a"},
    {action_resolve, "/doomed", .number = RESOLVE_RESTORE},

    /* Rows enough for a vacuum, once they are gone. */
    {action_create, "/rows", .number = FILE_REGULAR},
    {action_write, "/rows", 0, .length = 120 * KIB},
    {action_write, "/rows", 128 * KIB, .length = 120 * KIB},
    {action_write, "/rows", 256 * KIB, .length = 120 * KIB},
    {action_wait, .number = SECOND},

    /* History runs out: holes are punched, layers removed, and tombstones collected. */
    {action_remove, .path = "/rows"},
    {action_remove, .path = "/e/note"},
    {action_rmdir, .path = "/e"},
    {action_truncate, "/theirs/large", .number = 70 * KIB},
    {action_truncate, "/twin", .number = 0},
    {.perform = action_sync},
    {action_wait, .number = 40 * DAY},
    {action_write, "/large", 500 * KIB, .length = 160 * KIB},
    {.perform = action_sync},
    {.perform = action_stop},
};

const size_t workload_length = G_N_ELEMENTS(workload);
