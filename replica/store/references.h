/*
 * Reference counts of blocks. Changes gather in memory and apply at the commit, where most of
 * them cancel: a new tree node takes 64 references, and the one it replaces gives up 63 of them.
 * All of this needs the lock.
 */
#ifndef BANYAN_REPLICA_STORE_REFERENCES_H
#define BANYAN_REPLICA_STORE_REFERENCES_H

#include "replica/store/blocks.h"

struct references;

struct references *references_new(void);
void references_free(struct references *references);

/* After a rollback. */
void references_forget(struct references *references);

/* `level` only orders the work, so it may be a guess. Holes are ignored. */
void references_change(struct store *store, const struct hash *hash, unsigned level,
                       int64_t change);

/* For a block that was just added: if it is a node, it refers to its children. */
void references_add_block(struct store *store, const struct block *block);

/* Before a commit: applies all changes, and frees a bounded number of blocks. */
void references_apply(struct store *store);

/* Queues blocks that earlier commits had no time to free. False if there are none. */
bool references_collect(struct store *store);

/* While counts are being repaired, no block is freed. */
void references_keep_all(struct references *references, bool keep);

/* Removes rotted nodes that nothing refers to. Their children's counts are then too high. */
void references_drop_rotted(struct store *store);

#endif
