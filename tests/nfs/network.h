/* A network of the test's own, so that addresses other than loopback reach nobody else. */
#ifndef BANYAN_TESTS_NFS_NETWORK_H
#define BANYAN_TESTS_NFS_NETWORK_H

#include "tests/support/harness.h"

/*
 * Moves the process into a new network namespace with loopback up. Someone other than root
 * becomes root of a user namespace for it. On failure it returns false and sets errno.
 */
bool network_enter(void);

/* Runs ip(8) with the words of `line`. */
void network_configure(const char *line);

/* Until the test ends, /run is empty and its own, so that the machine's rpcbind is out of reach. */
void network_own_run_directory(void);

/* A daemon, not yet started, that serves NFS on every address of both families. */
struct daemon *network_daemon(const char *name);

#endif
