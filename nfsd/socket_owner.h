/* Asks the kernel, through sock_diag(7), which user owns the other end of a local connection. */
#ifndef BANYAN_NFSD_SOCKET_OWNER_H
#define BANYAN_NFSD_SOCKET_OWNER_H

#include "base/address.h"

/*
 * `client` and `server` are the two ends. Returns 0; ENOENT if no process, and not the kernel
 * either, holds such a socket any longer; or another errno if the kernel cannot be asked.
 */
int socket_owner(const struct address *client, const struct address *server, uint32_t *uid);

#endif
