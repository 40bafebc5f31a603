/* The table of blocks: where each one lies, and whether its bytes are still right. */
#ifndef BANYAN_REPLICA_STORE_CATALOG_H
#define BANYAN_REPLICA_STORE_CATALOG_H

#include "replica/store/blocks.h"
#include "replica/store/layers.h"

/*
 * The first bytes of an inline block lie in its own row. The rest of a 4 KiB file then fits one
 * database page, where the whole would take a page and an eighth.
 */
#define HEAD_SIZE ((size_t)48)

struct stored_block {
    struct hash hash;
    unsigned level;
    size_t length;
    uint64_t used; /* the bytes of all leaves below, or of this leaf */
    uint64_t checksum;
    int64_t references; /* as of the last commit */
    bool damaged;
    uint64_t layer;    /* 0 if the block is inline */
    uint64_t position; /* in the layer, or the id of the row with the bytes after the head */
    uint64_t volume;   /* the first that it was stored for; 0 for all, in a store of format 1 */
    uint8_t head[HEAD_SIZE];
};

/* A tree node, with its trailing holes put back. */
struct node {
    struct hash children[BLOCK_FANOUT];
};

/* These need no lock. */
struct node node_from_bytes(const uint8_t *bytes, size_t length);
size_t block_length_max(unsigned level);
uint64_t block_checksum(const struct block *block);

/* Reads a block that lies in a layer, during a pause. EBADMSG means that it is damaged. */
int catalog_read_layer(struct store *store, struct layer *layer, const struct stored_block *block,
                       uint8_t *bytes);

/* All that follows needs the lock. */
void catalog_load(struct store *store);
void catalog_save_totals(struct store *store);

bool catalog_find(struct store *store, const struct hash *hash, struct stored_block *block);

/* The same, if it is stored for this volume. */
bool catalog_find_for(struct store *store, uint64_t volume, const struct hash *hash,
                      struct stored_block *block);

/* The `used` of a block, or 0. */
uint64_t catalog_used(struct store *store, const struct hash *hash);

/* The block with the next higher hash. */
bool catalog_find_after(struct store *store, const struct hash *hash, struct stored_block *block);

/* Reads an inline block, whether or not it is marked. False if it is damaged. */
bool catalog_read_inline(struct store *store, const struct stored_block *block, uint8_t *bytes);

/* As above, for a block that is not marked; marks it if it turns out to be damaged. */
bool catalog_read_checked(struct store *store, const struct stored_block *block, uint8_t *bytes);
bool catalog_read_node(struct store *store, const struct stored_block *block, struct node *node);

/* Reads any block; one in a layer, in a pause of its own. Marks it if it is damaged. */
bool catalog_read(struct store *store, const struct stored_block *block, uint8_t *bytes);

/* Does nothing if the block has been stored anew since it was looked up. */
void catalog_mark(struct store *store, const struct stored_block *block, bool damaged);

/* Where a block's bytes are to be found, and what is known about them. */
struct placement {
    uint64_t volume;
    uint64_t checksum;
    uint64_t used;
    uint64_t layer; /* 0 to store the bytes inline */
    uint64_t position;
};

/*
 * Adds a block, which is freed at the commit unless something refers to it by then. A node takes
 * a reference to each child. For a block that is already stored, this is a new copy that mends it.
 */
void catalog_add(struct store *store, const struct block *block, const struct placement *placement);

/* The same for an identified block that is to be inline. Ignores a hole. */
void catalog_add_inline(struct store *store, uint64_t volume, const struct block *block,
                        uint64_t used);

/* Names a durable layer, each of whose blocks must then be added. */
void catalog_add_layer(struct store *store, uint64_t layer, uint64_t blocks);

/* Leaves the references to its children to the caller. */
void catalog_remove(struct store *store, const struct stored_block *block);

#endif
