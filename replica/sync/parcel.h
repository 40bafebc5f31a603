/* Asking a peer for blocks by hash, and checking what comes back. */
#ifndef BANYAN_REPLICA_SYNC_PARCEL_H
#define BANYAN_REPLICA_SYNC_PARCEL_H

#include "replica/store/blocks.h"
#include "replica/sync/link.h"

/* How many bytes of blocks one call asks for. */
#define PARCEL_BYTES ((size_t)2 << 20)
#define PARCEL_REPLY_BYTES_MAX (2 * PARCEL_BYTES)

/* Asks for `count` blocks, of which only hash and level are set. */
void parcel_request(struct link *link, const struct block *blocks, size_t count,
                    reply_handler *handler, struct subject subject);

/*
 * Sets bytes and length of each block that the reply to that request holds, and leaves the
 * others alone. Returns what the bytes point into, which must not outlive the reply. If anything
 * is not what was asked for, closes the link and returns NULL.
 */
GBytes *parcel_open(struct link *link, const wire_blocks *reply, struct block *blocks,
                    size_t count);

#endif
