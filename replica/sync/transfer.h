/*
 * Fetching contents from one peer. It walks their hash trees from the top, depth first so that
 * memory stays bounded, skips every subtree that is stored, and keeps several calls in flight.
 */
#ifndef BANYAN_REPLICA_SYNC_TRANSFER_H
#define BANYAN_REPLICA_SYNC_TRANSFER_H

#include "replica/sync/share.h"

struct transfer {
    struct share *share;
    uint64_t serial;
    uint64_t holder;
    GHashTable *wants; /* by hash: all that is not yet stored */
    GQueue queue;      /* the wants that are not yet asked for */
    size_t queued_bytes;
    GQueue requests; /* a GPtrArray of wants for each call in flight */
    int64_t started;
    int64_t last_progress;

    /* What has happened so far. */
    uint64_t bytes;
    uint64_t leaves;
    uint64_t contents;
    uint64_t absent;      /* blocks that the peer could not supply */
    bool damaged;         /* because its own copy is bad */
    uint64_t slow_record; /* one of its contents has taken longer than defer_after, or 0 */
    int failure;          /* of the store here */
};

/* What is stored is kept for `holder`. Replies find it through pull_transfer. */
struct transfer *transfer_new(struct share *share, uint64_t holder);
void transfer_free(struct transfer *transfer);

void transfer_add(struct transfer *transfer, uint64_t record, const struct content *content);

/* Whether it could use more contents to fill its calls. */
bool transfer_is_hungry(const struct transfer *transfer);

/* Whether it is fetching this content, and has not stalled. */
bool transfer_is_fetching(const struct transfer *transfer, const struct content *content);

/* The bytes that its contents still lack, if they have no more in common with what is stored. */
double transfer_remaining(const struct transfer *transfer);

/* Makes one more call if there is anything to ask, and room on the link. */
bool transfer_request(struct transfer *transfer);

#endif
