/*
 * A tree to import from. Paths start at its top, which is "", and go on as "/a/b". Operations
 * return 0 or an errno value, and follow no symlink below the top.
 */
#ifndef BANYAN_CLI_SOURCE_H
#define BANYAN_CLI_SOURCE_H

#include "base/error.h"
#include "replica/volume.h"

struct source_entry {
    char *name;
    int failure; /* why the attributes are missing, or 0 */
    struct attributes attributes;
    uint64_t file_system; /* with the fileid, this identifies the file */
};

struct source {
    const struct source_operations *operations;
    struct source_entry top;
};

struct source_operations {
    /* Appends a struct source_entry for each name but "." and "..". The caller frees the names. */
    int (*list)(struct source *source, const char *path, GArray *entries);

    /* Free *target with g_free. */
    int (*read_link)(struct source *source, const char *path, char **target);

    /* One file is open at a time. */
    int (*open_file)(struct source *source, const char *path);

    /* May move *offset past a hole. *count is the room going in; 0 coming out is the end. */
    int (*read_file)(struct source *source, uint64_t *offset, void *buffer, size_t *count);

    void (*close_file)(struct source *source);
    void (*free)(struct source *source);
};

struct source *source_open_local(const char *path, GError **error);
struct source *source_open_nfs(const char *url, GError **error);

#endif
