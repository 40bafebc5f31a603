/* Who is at the other end of a connection, and whom its calls may therefore act as. */
#ifndef BANYAN_NFSD_IDENTITY_H
#define BANYAN_NFSD_IDENTITY_H

#include "base/rpc_message.h"
#include "nfsd/exports.h"

struct identity {
    struct address address;
    struct in6_addr host;
    bool loopback;
    /* A user of this machine who is not trusted to name others. The rest describes that user. */
    bool confined;
    uint32_t uid;
    gid_t *groups; /* the primary group first */
    size_t group_count;
};

/*
 * Fills a zeroed identity. It may wait for the user database. False if the connection is gone,
 * or comes from this machine and its owner cannot be told.
 */
bool identity_find(int socket, struct identity *identity);

void identity_clear(struct identity *identity);

/* The user that a call runs as. `site_default` is the setting nfs.root_squash. */
struct caller identity_caller(const struct identity *identity, const struct rpc_credential *claim,
                              const struct export_terms *terms, enum root_squash site_default);

#endif
