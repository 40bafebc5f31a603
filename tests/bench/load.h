/*
 * Keeps a number of NFS calls in flight on one connection. It sends and reads in batches, because
 * a system call for each would make the client the limit. Every call must succeed.
 */
#ifndef BANYAN_TESTS_BENCH_LOAD_H
#define BANYAN_TESTS_BENCH_LOAD_H

#include "tests/nfs/steps.h"

/* `count` jobs, each of one call and those that follow from it. */
struct load {
    struct raw *raw;
    unsigned count;
    unsigned depth;
    /* A job's first call. It is copied at once, and gets an xid of its own. */
    const GByteArray *(*first)(void *context, unsigned job);
    /* The call that follows the reply to a first call, or NULL. May itself be NULL. */
    const GByteArray *(*second)(void *context, unsigned job, const GByteArray *reply);
    void *context;
};

/* Returns jobs a second. */
double load_run(const struct load *load);

/* Each returns jobs a second, and works on the names f<first> to f<first + count - 1>. */
struct batch {
    struct raw *raw;
    nfs_fh3 directory;
    unsigned first;
    unsigned count;
    unsigned depth;
    size_t size; /* load_create: of a stable write to each file, of bytes that no other has */
};

double load_create(const struct batch *batch);
double load_remove(const struct batch *batch);

/* In 1 MiB calls, with a COMMIT after the writes. These return MiB a second. */
double load_write_stream(struct raw *raw, nfs_fh3 file, unsigned mebibytes);
double load_read_stream(struct raw *raw, nfs_fh3 file, unsigned mebibytes);

#endif
