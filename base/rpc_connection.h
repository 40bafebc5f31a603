/* The connections of an RPC server, and their share of its time and memory. Network thread only. */
#ifndef BANYAN_BASE_RPC_CONNECTION_H
#define BANYAN_BASE_RPC_CONNECTION_H

#include "base/address.h"
#include "base/rpc_stream.h"

struct rpc_connection;

/* What a server serves. None of these may wait. */
struct rpc_service {
    /* Returns the connection's data. No call arrives before rpc_connection_admit. */
    void *(*connected)(void *context, struct rpc_connection *connection, int socket);
    /* The connection is closed and has no hold left. */
    void (*forget)(void *data);
    /* It may take record->owner and leave NULL there. */
    void (*call)(void *context, void *data, struct rpc_record *record);
    /* Every connection that was ready has had its turn: the time to hand over a batch. */
    void (*round_ended)(void *context);
    void *context;
};

void rpc_connection_admit(struct rpc_connection *connection);

/* It has shown itself to be a real client, so a flood of others does not push it out. */
void rpc_connection_favour(struct rpc_connection *connection);

/* Takes over a marked record, which goes out with others. A closed connection drops it. */
void rpc_connection_send(struct rpc_connection *connection, struct rpc_buffer *reply);

void rpc_connection_close(struct rpc_connection *connection);

/* Keeps the connection in memory, open or not, for work that takes up `cost` bytes meanwhile. */
void rpc_connection_hold(struct rpc_connection *connection, size_t cost);
void rpc_connection_release(struct rpc_connection *connection, size_t cost);

/* Whether it owes its client little enough to take up more work. */
bool rpc_connection_has_room(const struct rpc_connection *connection);

/* The rest is for the server's loop. */
struct rpc_connections;

/* Each socket is entered in the epoll set `poller`, with its connection as the pointer. */
struct rpc_connections *rpc_connections_new(int poller, size_t limit,
                                            const struct rpc_service *service);
void rpc_connections_free(struct rpc_connections *all);

/* Takes over the socket. At the limit, the connection that has been idle longest makes way. */
void rpc_connections_add(struct rpc_connections *all, int socket);

/* Notes what epoll reported. */
void rpc_connection_notify(struct rpc_connection *connection, uint32_t events);

/* Gives one turn to each connection that has work. Returns whether work is left. */
bool rpc_connections_serve(struct rpc_connections *all);

#endif
