/*
 * The cache of contents that are not kept. Its leaves, and whole contents, are ordinary blocks to
 * which it has a reference. Nodes whose subtrees may be incomplete lie in its own table.
 */
#ifndef BANYAN_REPLICA_STORE_CACHE_H
#define BANYAN_REPLICA_STORE_CACHE_H

#include "replica/store/blocks.h"

/*
 * Without the lock: adds identified blocks, in any order, after evicting as much as they need to
 * stay within `limit`. Returns 0, ENOSPC or EIO.
 */
int cache_receive(struct store *store, uint64_t volume, const struct block *blocks, size_t count,
                  uint64_t limit);

/*
 * Without the lock: reads a stored block or a cached node of the volume, by hash and level, into
 * BLOCK_SIZE bytes of room, and sets the rest of `block`. False if it is absent or damaged.
 */
bool cache_read_block(struct store *store, uint64_t volume, struct block *block, uint8_t *bytes);

/* All that follows needs the lock. */
uint64_t cache_bytes(struct store *store);

/* Half of the room that the disk would have without the cache. */
uint64_t cache_share_of_disk(struct store *store);

/* Takes up a content that is stored, and gives it up again. */
void cache_add_content(struct store *store, uint64_t volume, const struct content *content);
void cache_remove_content(struct store *store, uint64_t volume, const struct content *content);

/* Gives up every block of a content that is stored. */
void cache_forget_content(struct store *store, uint64_t volume, const struct content *content);

/* Evicts what was used longest ago, down to `limit` and to half of what the disk could spare. */
void cache_trim(struct store *store, uint64_t limit);

void cache_delete_volume(struct store *store, uint64_t volume);

/* Reads a node into room for a whole one, and sets the rest of `block`. 0 is any volume. */
bool cache_read_node(struct store *store, uint64_t volume, struct block *block, uint8_t *bytes);

struct cache_range {
    uint64_t volume;
    struct content content;
    uint64_t offset;
    uint64_t length;
};

/*
 * Up to `limit` struct block without bytes, in the order of the file: those that the range needs
 * next, and that are not here for this volume. What is here counts as used. The caller unrefs.
 */
GArray *cache_find_missing(struct store *store, const struct cache_range *range, size_t limit);

/* Whether that would list none. */
bool cache_has_range(struct store *store, const struct cache_range *range);

#endif
