/* This server's entries in the machine's rpcbind. Those of a server that runs are left alone. */
#ifndef BANYAN_NFSD_REGISTRATION_H
#define BANYAN_NFSD_REGISTRATION_H

#include "nfsd/request.h"

/* Whether the program is registered at another port than that of `own`, and something listens. */
bool registration_is_taken(const struct program *program, const struct address *own);

/* `programs` ends with NULL. Entries that a crash left are replaced. On failure none is added. */
bool registration_add(const struct program *const *programs, const struct address *own,
                      GError **error);
void registration_remove(const struct program *const *programs, const struct address *own);

#endif
