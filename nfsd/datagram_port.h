/*
 * Serves one UDP port, a call at a time, on a thread of its own. A datagram's sender can be forged,
 * so replies are kept short: no longer than the call, unless a volume is exported to the sender.
 */
#ifndef BANYAN_NFSD_DATAGRAM_PORT_H
#define BANYAN_NFSD_DATAGRAM_PORT_H

#include "nfsd/nfsd.h"

struct datagram_port;

/* `purpose` is as for address_listen. */
struct datagram_port *datagram_port_open(struct nfsd *nfsd, const struct address *address,
                                         const char *purpose, GError **error);

/* Finishes the call that is running, and frees. Takes NULL. */
void datagram_port_close(struct datagram_port *port);

#endif
