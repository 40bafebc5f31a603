/* Who is at the other end of a connection, and whom its calls may therefore act as. */
#ifndef BANYAN_NFSD_IDENTITY_H
#define BANYAN_NFSD_IDENTITY_H

#include "base/rpc_datagram.h"
#include "base/rpc_message.h"
#include "nfsd/exports.h"

struct identity {
    struct address address;
    struct address server; /* the address that it dialled */
    struct in6_addr host;
    bool loopback;
    bool by_datagram;
    /* A user of this machine who is not trusted to name others. The rest describes that user. */
    bool confined;
    uint32_t uid;
    GArray *groups; /* as groups_of_user gives them */
};

/* Where a caller's groups are kept. It starts as zeros; free `many` with g_free. */
struct group_room {
    uint32_t few[NGRPS];
    uint32_t *many;
};

/*
 * Fills a zeroed identity. It may wait for the user database. False if the connection is gone,
 * or comes from this machine and its owner cannot be told.
 */
bool identity_find(int socket, struct identity *identity);

/* Nothing tells which user of this machine sent a datagram, so such a one is anonymous. */
void identity_of_datagram(const struct rpc_ends *ends, struct identity *identity);

void identity_clear(struct identity *identity);

/*
 * The user that a call runs as. `known_groups`, unless NULL, replace those of the claim.
 * `site_default` is the setting nfs.root_squash.
 */
struct caller identity_caller(const struct identity *identity, const struct rpc_credential *claim,
                              const GArray *known_groups, const struct export_terms *terms,
                              enum root_squash site_default, struct group_room *room);

#endif
