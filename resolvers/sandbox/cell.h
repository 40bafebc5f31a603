/*
 * Where programs run: namespaces of their own for users, mounts, processes and IPC. The cell's
 * first process runs the steps, and when it ends the kernel ends all the others.
 */
#ifndef BANYAN_RESOLVERS_SANDBOX_CELL_H
#define BANYAN_RESOLVERS_SANDBOX_CELL_H

#include "resolvers/sandbox/message.h"

/* Runs request->job and writes the reply. The cell is gone on return, or when the caller dies. */
void cell_run(const struct work_request *request, int reply);

/*
 * Replaces the root with one that holds only the system's programs, the trusted directories and
 * scratch space. Returns the paths that show something of the host, ending in NULL.
 */
char **cell_build_root(const struct work_request *request, GError **error);

/* In the confined cell: lays out the files, runs the steps and reads the results. */
GPtrArray *cell_do_job(const struct work_request *request, GError **error);

/* Runs one program to its end. */
bool cell_run_program(const struct work_request *request, const char *const *words, GError **error);

#endif
