/* What the tests of replication ask of running sites. The volume is always "home". */
#ifndef BANYAN_TESTS_SYNC_SITES_H
#define BANYAN_TESTS_SYNC_SITES_H

#include "tests/support/harness.h"

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

struct nfs_context *home(const struct daemon *daemon);

/* Starts a new site, and joins it through `host`. */
struct daemon *start_member(const char *name, struct daemon *host);

/* Starts a new site that creates the volume. */
struct daemon *start_founder(const char *name);

char *invitation(struct daemon *host);

/* The row of `peer list`, or NULL. */
json_t *peer_at(struct daemon *daemon, const char *name);
bool is_connected(struct daemon *daemon, const char *name);

/* The peer's problem, or the site's alerts on one line; empty if there are none. */
const char *problem_with(struct daemon *daemon, const char *name);
const char *alerts_at(struct daemon *daemon);

/* An array of names from the volume's status, with a space between them. */
const char *names_at(struct daemon *daemon, const char *key);
const char *join_names(json_t *names);

int64_t tombstones_at(struct daemon *daemon);

void assert_converged(struct daemon *one, struct daemon *other);
void assert_file_holds(struct daemon *daemon, const char *path, const void *bytes, size_t length);

#endif
