/* NFS-Ganesha with its VFS back end, which needs root. */
#ifndef BANYAN_TESTS_BENCH_GANESHA_H
#define BANYAN_TESTS_BENCH_GANESHA_H

#include "tests/support/harness.h"

struct ganesha {
    const char *export; /* a new directory, on the disk that daemons use too */
    int nfs_port;
    int mount_port;
};

/*
 * The caller must be in a network namespace of its own that has an address besides loopback.
 * It and its rpcbind last until the test ends.
 */
struct ganesha ganesha_start(void);

#endif
