/*
 * Calls from the server to a client's machine. Each goes over UDP to the port that the machine's
 * portmapper names, and to no other machine. One thread repeats them until they are answered.
 */
#ifndef BANYAN_NFSD_MESSENGER_H
#define BANYAN_NFSD_MESSENGER_H

#include "base/rpc_datagram.h"
#include "base/rpc_message.h"

struct messenger;

struct errand {
    struct rpc_ends ends; /* the ports do not matter */
    uint32_t program;
    uint32_t version;
    uint32_t procedure;
    int64_t patience; /* in microseconds */
    bool is_one_way;  /* it ends once it is sent */

    /* These may be NULL. They run on the messenger's thread. */
    bool (*may_send)(void *context, uint64_t ticket);            /* false ends the errand */
    void (*ended)(void *context, uint64_t ticket, XDR *results); /* NULL: never answered */
    void *context;
    uint64_t ticket;
};

/* It sends from the host of `address`. */
struct messenger *messenger_start(const struct address *address, GError **error);

/* Copies what it needs, and does not wait. False if too many errands are under way. */
bool messenger_send(struct messenger *messenger, const struct errand *errand, xdrproc_t codec,
                    void *arguments);

/* Drops the errands that are left, and frees. */
void messenger_stop(struct messenger *messenger);

#endif
