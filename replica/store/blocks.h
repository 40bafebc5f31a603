/*
 * Immutable, counted blocks, found by their hash.
 *
 * A block of level 0 is up to BLOCK_SIZE bytes of a file. One of a higher level is a tree node:
 * up to BLOCK_FANOUT hashes of blocks one level down. Trailing zeros are cut off before hashing
 * and storing, so a block of zeros is a hole. A stored node's whole subtree is stored too.
 *
 * Volumes share the bytes of equal blocks. But a block is stored *for* a volume only once it was
 * written or received there, so that knowing a hash gives a member of one volume nothing of
 * another.
 */
#ifndef BANYAN_REPLICA_STORE_BLOCKS_H
#define BANYAN_REPLICA_STORE_BLOCKS_H

#include "replica/model/content.h"
#include "replica/store/store.h"

#define BLOCK_SIZE ((size_t)65536)
#define BLOCK_FANOUT ((size_t)64)
#define BLOCK_LEVELS 9U /* enough for any 64-bit size */

struct block {
    struct hash hash;
    unsigned level;
    const uint8_t *bytes;
    size_t length;
};

/* Cuts off trailing zeros, and sets the hash to that of the level and the bytes. No lock. */
void block_identify(struct block *block);

/* The level of the root block of a content of this size. No lock. */
unsigned block_root_level(uint64_t size);

/* A hash table whose keys begin with a struct hash. Either function may be NULL. No lock. */
GHashTable *block_table_new(GDestroyNotify free_key, GDestroyNotify free_value);

/* Under the lock: whether it is stored for the volume. True for a hole, and for a damaged block. */
bool blocks_have(struct store *store, uint64_t volume, const struct hash *hash);

/*
 * Without the lock: reads a block into BLOCK_SIZE bytes of room. Returns ENOENT if it is not
 * stored for the volume, and EIO if it is damaged, which also lists it for repair.
 */
int blocks_read(struct store *store, uint64_t volume, const struct hash *hash, uint8_t *bytes,
                size_t *length);

/*
 * Without the lock: the same for several blocks, faster, and all or none. Lays them end to end in
 * `bytes`, and sets their level, bytes and length. False if one is missing, damaged or too many.
 */
bool blocks_read_all(struct store *store, uint64_t volume, struct block *blocks, size_t count,
                     uint8_t *bytes, size_t room);

/*
 * Without the lock: stores identified blocks, or mends damaged ones, and keeps them for `holder`
 * across restarts. A node must come after its children: ENOENT if one is missing, EINVAL if one
 * is of the wrong level. ENOSPC when there is no room. Each call costs a flush, so pass many
 * blocks at once.
 */
int blocks_receive(struct store *store, uint64_t volume, uint64_t holder,
                   const struct block *blocks, size_t count);

/* Under the lock: keeps a stored block for `holder` too. False if it is not stored. */
bool blocks_hold(struct store *store, uint64_t holder, const struct hash *hash);

/* Under the lock. */
void blocks_release(struct store *store, uint64_t holder, const struct hash *hash);
void blocks_release_holder(struct store *store, uint64_t holder);

/* Under the lock: up to `limit` damaged blocks, as struct block without bytes. Caller unrefs. */
GArray *blocks_damaged(struct store *store, size_t limit);
GArray *blocks_damaged_for(struct store *store, uint64_t volume, size_t limit);

#endif
