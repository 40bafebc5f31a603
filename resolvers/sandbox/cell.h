/*
 * Where programs run: namespaces of their own for users, mounts, processes and IPC. The cell's
 * first process runs the steps, and when it ends the kernel ends all the others.
 */
#ifndef BANYAN_RESOLVERS_SANDBOX_CELL_H
#define BANYAN_RESOLVERS_SANDBOX_CELL_H

#include "resolvers/sandbox/confine.h"
#include "resolvers/sandbox/message.h"

/* Like fork(2), but the child is the first process of a new cell. */
pid_t cell_fork(const struct identity *identity, GError **error);

/* In that child: confines it, and does the job. It gives up when `lifeline` closes. */
GPtrArray *cell_run(const struct work_request *request, const struct identity *identity,
                    int lifeline, GError **error);

/*
 * Replaces the root with one that holds only the system's programs, the trusted directories and
 * scratch space. Returns the paths that show something of the host, ending in NULL.
 */
char **cell_build_root(const struct work_request *request, GError **error);

/* In the confined cell: lays out the files, runs the steps and reads the results. */
GPtrArray *cell_do_job(const struct work_request *request, int lifeline, GError **error);

/* Runs one program to its end. */
bool cell_run_program(const struct work_request *request, const char *const *words, int lifeline,
                      GError **error);

#endif
