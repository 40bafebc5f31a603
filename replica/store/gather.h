/*
 * Copies ranges of one content into memory. What is inline is copied at once, under the lock;
 * what lies in layers is noted, and read later without it.
 */
#ifndef BANYAN_REPLICA_STORE_GATHER_H
#define BANYAN_REPLICA_STORE_GATHER_H

#include "replica/store/hash_tree.h"

/* A range of a file, and where in memory its bytes belong. */
struct span {
    uint64_t offset;
    size_t count;
    uint8_t *bytes;
};

/* Splits off the front of `rest` that lies within one leaf. */
struct span span_take_leaf(struct span *rest);

struct gather {
    struct leaf_finder finder;
    GArray *pending;    /* NULL while there is nothing to load */
    uint8_t *scratch;   /* for blocks of which only a part is wanted */
    struct hash cached; /* the block in `scratch` */
    bool failed;
    const struct stored_block *damaged;
};

void gather_init(struct gather *gather, struct store *store, const struct content *content);

/* Under the lock. The span is within the content's size. */
void gather_add(struct gather *gather, const struct span *span);

/* Likewise for the whole of a block, which need not belong to the content. */
void gather_add_block(struct gather *gather, const struct stored_block *block, uint8_t *bytes);

/* Whether gather_load has anything to do. */
bool gather_is_pending(const struct gather *gather);

/* During a pause that began in the same hold of the lock as gather_add. */
void gather_load(struct gather *gather);

/* Under the lock: marks what was damaged, and frees. Returns 0 or EIO. */
int gather_finish(struct gather *gather);

#endif
