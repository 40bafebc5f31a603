/* Blocks on their way into the store: small amounts inline, and the rest in one new layer. */
#ifndef BANYAN_REPLICA_STORE_BATCH_H
#define BANYAN_REPLICA_STORE_BATCH_H

#include "replica/store/catalog.h"

/* Up to this many bytes cost less in the log than in a file of their own, with its flushes. */
#define BATCH_INLINE_BYTES (2 * BLOCK_SIZE)

struct batch {
    struct store *store;
    uint64_t volume;
    GArray *blocks;     /* of struct block, whose bytes stay the caller's */
    GArray *placements; /* of struct placement, one for each block */
    struct layer layer;
    uint64_t layer_blocks;
};

void block_batch_init(struct batch *batch, struct store *store, uint64_t volume);

/* Call it after batch_insert_leaves, or to give up. Needs no lock. */
void block_batch_clear(struct batch *batch);

/* The block has its trailing zeros cut off, and is identified or has a hash of zeros. */
void block_batch_add(struct batch *batch, const struct block *block);

/* Needs no lock. The disk space that storing the blocks can take. */
uint64_t block_batch_cost(const struct batch *batch);

/* Needs no lock. Identifies the blocks, and makes the layer durable if there is one. */
int block_batch_write(struct batch *batch);

/* Under the lock: notes why batch_write failed, and turns that into ENOSPC or EIO. */
int block_batch_failure(struct batch *batch, int code);

/* Under the lock, after batch_write: adds all blocks of level 0. See catalog_add. */
void block_batch_insert_leaves(struct batch *batch);

/* Under the lock, after batch_write: adds the blocks and refers to them. Returns 0 or an errno. */
typedef int batch_inserter(struct batch *batch, uint64_t argument);

/* Without the lock: all of the above for blocks from a peer, which are durable on return. */
int block_batch_receive(struct store *store, uint64_t volume, const struct block *blocks,
                        size_t count, batch_inserter *insert, uint64_t argument);

/* The length without trailing zeros. */
size_t block_trimmed_length(const uint8_t *bytes, size_t length);

#endif
