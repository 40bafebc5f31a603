/*
 * Runs resolvers where they can do no harm; docs/builtin-resolvers.md has the guarantees.
 *
 * The work is done by children of a spawner: a second process of the calling program, which starts
 * with the first job. Any number of threads may run jobs at once. Each call blocks until its job
 * has ended.
 *
 * A job fails with one of these codes, and with a message fit to keep with the conflict:
 *   ERROR_DECLINED  a built-in declined, or a program exited with a status other than 0
 *   ENOTSUP         nothing ran, because it could not be confined here
 *   EACCES          nothing ran, because a program is not in a trusted directory
 *   ETIMEDOUT       it ran out of time
 *   EFBIG           its inputs, its results, its memory or what it printed passed a limit
 *   ECANCELED       sandbox_stop was called
 *   any other       it crashed, or could not be started
 */
#ifndef BANYAN_RESOLVERS_SANDBOX_SANDBOX_H
#define BANYAN_RESOLVERS_SANDBOX_SANDBOX_H

#include "resolvers/builtin/builtin.h"

#include <stdint.h>

/* A program can write here and in a /tmp of its own. Both start empty, and go with the job. */
#define SANDBOX_SCRATCH "/scratch"

/* The most bytes that a job's inputs may have together; likewise its results. */
#define SANDBOX_MAX_BYTES ((size_t)256 << 20)

/* How much of a file's start sandbox_content_type looks at. */
#define SANDBOX_TYPE_BYTES ((size_t)64 << 10)

struct sandbox;

struct sandbox_terms {
    uint32_t uid; /* the file's owner; root becomes nobody */
    uint32_t gid;
    int64_t timeout; /* nanoseconds, for the whole job */
    uint64_t memory; /* bytes, for all its processes, and as much again for files; 0 means 1 GiB */
};

struct sandbox_file {
    const char *path; /* absolute, below SANDBOX_SCRATCH or /tmp; its parents are made */
    GBytes *bytes;
};

/* Runs a program or, if `words` is NULL, does the work of Coda's file-resolve. */
struct sandbox_step {
    const char *const *words; /* the program, as for sandbox_find_program, and its arguments */
    const char *target;       /* this file, or directory of versions, becomes a plain file... */
    const char *source;       /* ...with the bytes of this one, or with none if NULL */
};

/* Relative paths in steps and results start at `directory`. */
struct sandbox_job {
    const char *trusted_directories; /* separated by colons */
    const char *directory;           /* where the steps run; it is made. NULL: SANDBOX_SCRATCH */
    const struct sandbox_file *files;
    size_t file_count;
    const struct sandbox_step *steps; /* in order, until one fails */
    size_t step_count;
    const char *const *results; /* the paths to read after the last step, ending in NULL */
};

/* Starts nothing and cannot fail. No job sees `data_directory`, wherever it lies. */
struct sandbox *sandbox_new(const char *data_directory);

/* Ends the running jobs, and makes later ones fail. Safe from any thread. */
void sandbox_stop(struct sandbox *sandbox);

/* No job may be running. */
void sandbox_free(struct sandbox *sandbox);

/*
 * The path of the program `name`, which is an absolute path below a trusted directory, or is
 * looked for below each in turn. Fails with EACCES. Free it with g_free.
 */
char *sandbox_find_program(const char *trusted_directories, const char *name, GError **error);

/*
 * Returns one GBytes for each of job->results, or NULL in its place where that path is not a plain
 * file. Whether it fails or not, appends what the programs printed to `output`, as valid UTF-8.
 */
GPtrArray *sandbox_run(struct sandbox *sandbox, const struct sandbox_terms *terms,
                       const struct sandbox_job *job, GString *output, GError **error);

/* builtin_merge, confined. */
GBytes *sandbox_merge(struct sandbox *sandbox, const struct sandbox_terms *terms, const char *name,
                      const struct builtin_input *input, GError **error);

/* libmagic's MIME type, such as "text/plain", found confined. Free it with g_free. */
char *sandbox_content_type(struct sandbox *sandbox, const struct sandbox_terms *terms,
                           GBytes *bytes, GError **error);

#endif
