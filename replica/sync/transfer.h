/*
 * Fetching whole contents. It walks their hash trees from the top, depth first so that memory
 * stays bounded, skips every subtree that is stored, and keeps several calls in flight. A pull's
 * transfer asks its source. What that does not store, and all for any other transfer, goes by
 * inquiry.
 */
#ifndef BANYAN_REPLICA_SYNC_TRANSFER_H
#define BANYAN_REPLICA_SYNC_TRANSFER_H

#include "replica/sync/share.h"

struct transfer {
    struct engine *engine;
    uint64_t volume;
    struct share *share; /* of a pull; set it before adding contents */
    bool is_urgent;      /* as for an inquiry */
    uint64_t serial;
    uint64_t holder;
    GHashTable *wants; /* by hash: all that is not yet stored */
    GQueue queue;      /* the wants that are not yet asked for */
    size_t queued_bytes;
    GQueue requests; /* a GPtrArray of wants for each call in flight */
    GQueue trips;    /* likewise for each inquiry */
    int64_t started;
    int64_t last_progress;

    /* What has happened so far. */
    uint64_t bytes;
    uint64_t leaves;
    uint64_t contents;
    uint64_t absent;      /* blocks that the peer could not supply */
    uint64_t unreached;   /* blocks that no inquiry could get */
    bool may_exist;       /* some member was not asked for them */
    bool damaged;         /* because its own copy is bad */
    uint64_t slow_record; /* one of its contents has taken longer than defer_after, or 0 */
    int failure;          /* of the store here */
};

/* What is stored is kept for `holder`. A source's replies find it through pull_transfer. */
struct transfer *transfer_new(struct engine *engine, uint64_t volume, uint64_t holder);
void transfer_free(struct transfer *transfer);

void transfer_add(struct transfer *transfer, uint64_t record, const struct content *content);

/* Whether it could use more contents to fill its calls. */
bool transfer_is_hungry(const struct transfer *transfer);

/* Whether it is fetching this content, and has not stalled. */
bool transfer_is_fetching(const struct transfer *transfer, const struct content *content);

/* The bytes that its contents still lack, if they have no more in common with what is stored. */
double transfer_remaining(const struct transfer *transfer);

bool transfer_wants(const struct transfer *transfer, const struct content *content);

/* Adds all that it still wants to a table whose keys it allocates, with `value`. */
void transfer_list_wants(const struct transfer *transfer, GHashTable *hashes, void *value);

/* Takes in what inquiries have brought. */
void transfer_advance(struct transfer *transfer);

/* Whether a call or an inquiry is under way. */
bool transfer_is_waiting(const struct transfer *transfer);

/* Makes one more call if there is anything to ask, and room on the link. */
bool transfer_request(struct transfer *transfer);

#endif
