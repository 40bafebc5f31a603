/*
 * One TCP connection under a link: its lookup, its TLS handshake and its messages.
 * It tells the engine what happens. Only channel_advance does I/O.
 */
#ifndef BANYAN_REPLICA_SYNC_CHANNEL_H
#define BANYAN_REPLICA_SYNC_CHANNEL_H

#include "replica/sync/tls.h"

#include <poll.h>

struct channel;

struct channel *channel_dial(struct engine *engine, SSL_CTX *context, uint64_t link,
                             const char *address, const struct key *expected);

/* Takes the socket. */
struct channel *channel_accept(struct engine *engine, SSL_CTX *context, int socket);
void channel_free(struct channel *channel);

/* 0 for an accepted connection that is still in its handshake. */
uint64_t channel_link(const struct channel *channel);

/* These two only take note, so the engine's callbacks can use them. */
void channel_send(struct channel *channel, GBytes *message);
void channel_close(struct channel *channel);

/* Fills in what to wait for. Returns how long to wait at most, which may be 0. */
int64_t channel_prepare(const struct channel *channel, struct pollfd *wait);

/* `ready` says that poll reported something. Returns false when the channel has ended. */
bool channel_advance(struct channel *channel, bool ready);

#endif
