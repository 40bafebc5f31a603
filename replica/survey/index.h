/*
 * A summary of every entry of the conflict logs, in memory, so that searching and counting need
 * no lock of the site's. It catches up when it is opened, and holds that lock for one batch at a
 * time. Safe from any thread.
 */
#ifndef BANYAN_REPLICA_SURVEY_INDEX_H
#define BANYAN_REPLICA_SURVEY_INDEX_H

#include "replica/site.h"

#include <stdint.h>

struct log_index;

struct indexed_volume {
    uint64_t id;
    char *name;
    GHashTable *lines;      /* by id */
    GHashTable *site_names; /* by site id */
    uint64_t loading;       /* names the replica in memory, which a rollback replaces */
    uint64_t logged;        /* its sequence as of which the index has its log */
    uint64_t opened;        /* its conflict_changes as of the open lines, */
    uint64_t located;       /* and those with its directory_changes as of their paths */
    uint32_t scan;          /* numbers the passes over the open conflicts */
};

struct log_line {
    uint64_t id;
    const struct indexed_volume *volume;
    int64_t detected;
    int64_t ended; /* when it last did, or 0 */
    const char *kind;
    const char *outcome;
    const char **sites; /* names, up to a NULL */
    char *path;         /* at detection, as log_index_fold gives it */
    char *present_path; /* likewise; NULL unless it is open under another */
    uint32_t open_in;   /* the last scan that found it */
    bool by_resolver;
};

static inline bool line_is_open(const struct log_line *line)
{
    return line->open_in == line->volume->scan;
}

static inline bool line_is_automatic(const struct log_line *line)
{
    return line->by_resolver && !line_is_open(line);
}

struct log_index *log_index_new(struct site *site);

/* Takes NULL. */
void log_index_free(struct log_index *index);

struct site *log_index_site(const struct log_index *index);

/*
 * Returns the struct log_line of all volumes, oldest first, which last until log_index_close.
 * `with_paths` brings present_path up to date too. Hold no lock of the site's.
 */
const GPtrArray *log_index_open(struct log_index *index, bool with_paths);
void log_index_close(struct log_index *index);

/* For after a repair, which can open and end conflicts without changing a record. */
void log_index_forget(struct log_index *index);

/* Between two batches: a mutex is not fair, so those who wait for the site need a moment. */
void log_index_give_way(void);

/* A path without the differences of case and Unicode form. Free it with g_free. */
char *log_index_fold(const char *path);

#endif
