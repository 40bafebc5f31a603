/* The state that the parts of the NFS server share. */
#ifndef BANYAN_NFSD_SERVER_H
#define BANYAN_NFSD_SERVER_H

#include "base/rpc_server.h"
#include "nfsd/request.h"

struct nfsd {
    struct site *site;
    struct address address;
    _Atomic enum root_squash root_squash;
    struct rpc_server *server;
    GThreadPool *greeters; /* find out who a new client is */
    GThreadPool *workers;  /* run the calls that have to wait */
    struct flusher *flusher;
    struct mount_list *mounts;
    struct group_cache *groups;
    struct small_cookies *cookies;
    const struct program *programs[5]; /* on the NFS port, and then NULL */
    enum portmapper portmapper;
    bool is_registered;
    struct locks *locks;             /* NULL if they are not on offer */
    struct datagram_port *datagrams; /* these two are NULL if unused */
    struct datagram_port *portmap_datagrams;

    /* For the network thread alone. */
    struct catalog *catalog;
    struct reply_cache *replies;
    struct waiting *waiting;
    struct request *parked; /* in this round, to share a flush */
    uint64_t clients_seen;
};

/* One connection. */
struct client {
    struct nfsd *nfsd;
    struct rpc_connection *connection;
    uint64_t number;
    int socket; /* a duplicate, until the client is identified */
    bool identified;
    struct identity identity;
};

/*
 * The way of a call (dispatch.c). It runs on the network thread if it can do so without waiting,
 * and on a worker if not. If its reply promises durability, it then waits with the flusher. One
 * that needs another site is set aside, and later runs again.
 */
void dispatch_call(void *nfsd, void *client, struct rpc_record *record);
void dispatch_round_ended(void *nfsd);
void dispatch_work(void *request, void *nfsd);
void dispatch_resumed(struct request *request, bool is_abandoned);
void dispatch_flushed(void *nfsd, struct request *requests);

#endif
