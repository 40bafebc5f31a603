/* RPC over UDP. A machine with several addresses must answer from the one that was dialled. */
#ifndef BANYAN_BASE_RPC_DATAGRAM_H
#define BANYAN_BASE_RPC_DATAGRAM_H

#include "base/address.h"

/* The longest datagram that is taken. */
#define RPC_DATAGRAM_MAX 4096

struct rpc_ends {
    struct address near;
    struct address far;
};

struct rpc_datagrams {
    int socket;
    int doorbell;
    struct address address;
};

/* The address and `purpose` are as for address_listen. */
bool rpc_datagrams_open(struct rpc_datagrams *datagrams, const struct address *address,
                        const char *purpose, GError **error);
void rpc_datagrams_close(struct rpc_datagrams *datagrams);

/*
 * Waits for a datagram, for at most `milliseconds` unless that is -1. Returns its length, or 0 if
 * none came or rpc_datagrams_wake was called.
 */
size_t rpc_datagrams_receive(const struct rpc_datagrams *datagrams, int milliseconds,
                             char bytes[RPC_DATAGRAM_MAX], struct rpc_ends *ends);

/* Safe from any thread. */
void rpc_datagrams_wake(const struct rpc_datagrams *datagrams);

/* Never waits. What cannot be sent is lost, as it might be on the way. */
void rpc_datagrams_send(const struct rpc_datagrams *datagrams, const struct rpc_ends *ends,
                        const void *bytes, size_t length);

/* An IPv4 address that an IPv6 socket reported, as IPv4. Any other stays as it is. */
struct address rpc_plain_address(const struct address *address);

#endif
