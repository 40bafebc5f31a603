/*
 * A TCP server for RPC records. One thread, the network thread, serves every connection in turns
 * and never waits for a client. Memory is bounded: a connection that is owed much is not read,
 * and when all together hold too much, the one that has been stalled longest is closed.
 */
#ifndef BANYAN_BASE_RPC_SERVER_H
#define BANYAN_BASE_RPC_SERVER_H

#include "base/address.h"
#include "base/rpc_connection.h"

struct rpc_server;

/* Listens, and sets *address to what was bound. `purpose` is as for address_listen. */
struct rpc_server *rpc_server_new(struct address *address, const char *purpose,
                                  const struct rpc_service *service, GError **error);

/* Before rpc_server_start: listens on one more address, within the same limits. */
bool rpc_server_listen(struct rpc_server *server, struct address *address, const char *purpose,
                       GError **error);

/* Starts the network thread. */
void rpc_server_start(struct rpc_server *server);

/* Has the network thread call function(data). Safe from any thread. */
void rpc_server_post(struct rpc_server *server, void (*function)(void *data), void *data);

/* Ends the network thread, if it was started. Posting still works. */
void rpc_server_stop(struct rpc_server *server);

/*
 * After rpc_server_stop: runs what was posted, which must release every hold, sends what the
 * sockets take without waiting, closes them and frees.
 */
void rpc_server_free(struct rpc_server *server);

#endif
