/* TCP addresses: their spelling, and the sockets that listen on them. */
#ifndef BANYAN_BASE_ADDRESS_H
#define BANYAN_BASE_ADDRESS_H

#include "base/error.h"

#include <netinet/in.h>
#include <stdint.h>
#include <sys/socket.h>

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
};

/*
 * Reads "192.0.2.1:2049", "[2001:db8::1]:2049" or "NAME:2049". A name is looked up, which can
 * take seconds; its first IPv4 address is preferred.
 */
bool address_parse(const char *text, struct address *address, GError **error);

/* Splits "HOST:PORT" and checks its syntax, with no lookup. Free *host with g_free. */
bool address_split(const char *text, char **host, uint16_t *port, GError **error);

/* The spelling that address_parse reads. Free it with g_free. */
char *address_format(const struct address *address);

/* The host alone, without brackets. Free it with g_free. */
char *address_format_host(const struct address *address);

uint16_t address_port(const struct address *address);
void address_set_port(struct address *address, uint16_t port);

/* What bind and connect want beside &address->any. */
socklen_t address_length(const struct address *address);

/* The host as IPv6, an IPv4 one as ::ffff:A.B.C.D, so that both families compare alike. */
struct in6_addr address_host(const struct address *address);

bool address_is_loopback(const struct address *address);

/* Whether the host is 0.0.0.0 or ::. */
bool address_is_wildcard(const struct address *address);

/*
 * Returns a non-blocking listening socket, or -1. Port 0 picks a free port, and [::] takes IPv4
 * clients too. On success *address holds what was bound. `purpose` completes "cannot listen
 * for ...", as in "NFS clients".
 */
int address_listen(struct address *address, const char *purpose, GError **error);

/* This end and the other end of a socket. On failure they return false and set errno. */
bool address_of_socket(int socket, struct address *address);
bool address_of_peer(int socket, struct address *address);

#endif
