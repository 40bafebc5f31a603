/*
 * A client of one site. Each call does one operation both there and on the plain file system, and
 * checks promise 5. It returns whether the operation was done; a missing path is no failure.
 */
#ifndef BANYAN_TESTS_SIMULATION_CLIENT_H
#define BANYAN_TESTS_SIMULATION_CLIENT_H

#include "tests/simulation/cluster.h"

/* `type` is that of struct entry. A symlink needs a `target`. */
bool client_create(struct node *node, const char *path, char type, const char *target);

bool client_write(struct node *node, const char *path, size_t offset, GBytes *bytes, bool stable);
bool client_commit(struct node *node, const char *path);
bool client_truncate(struct node *node, const char *path, size_t size);
bool client_chmod(struct node *node, const char *path, uint32_t mode);
bool client_link(struct node *node, const char *path, const char *target);
bool client_rename(struct node *node, const char *path, const char *target);
bool client_remove(struct node *node, const char *path);
bool client_rmdir(struct node *node, const char *path);

/* Commits every file, if any has uncommitted writes. */
void client_commit_all(struct node *node);

#endif
