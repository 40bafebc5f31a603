/* Whole contents: their references, and the drafts through which files are read and written. */
#ifndef BANYAN_REPLICA_STORE_CONTENT_H
#define BANYAN_REPLICA_STORE_CONTENT_H

#include "replica/store/blocks.h"

/*
 * Under the lock. Counts take effect at the commit, so their order within one store_begin does
 * not matter.
 */
void content_retain(struct store *store, const struct content *content);
void content_release(struct store *store, const struct content *content);

/* Under the lock: whether it is stored, with a root of the level that its size calls for. */
bool content_is_stored(struct store *store, const struct content *content);

/* The same, for this volume. */
bool content_is_stored_for(struct store *store, uint64_t volume, const struct content *content);

/* Under the lock: the bytes that are not holes or, if it is not stored, the size. One lookup. */
uint64_t content_used(struct store *store, const struct content *content);

/* Under the lock: the first offset from `offset` on that is not in a hole, or the size. */
uint64_t content_seek_data(struct store *store, const struct content *content, uint64_t offset);

/* Under the lock: stores at most BLOCK_SIZE bytes. Retain the result before store_end. */
struct content content_from_bytes(struct store *store, uint64_t volume, const void *bytes,
                                  size_t length);

/*
 * A draft is the writes to one file that are not yet blocks. It lives in memory, over a base
 * content that its owner retains. Drafts are counted; all calls need the lock.
 * Those marked "yields" may call store_end and store_begin around their I/O, so the caller must
 * look again at whatever else it had read. With `no_wait` they never yield: they return
 * EWOULDBLOCK, having changed nothing.
 */
struct draft;

struct draft *draft_new(struct store *store, uint64_t volume, const struct content *base);
struct draft *draft_ref(struct draft *draft);
void draft_unref(struct draft *draft);

/* The file is gone, or the store rolled back: calls in progress return ESTALE. */
void draft_cancel(struct draft *draft);

uint64_t draft_size(const struct draft *draft);

/* Whether there is nothing to save, and no save under way. */
bool draft_is_clean(const struct draft *draft);

/* Memory held by this draft, and by all drafts of the store. */
size_t draft_buffered(const struct draft *draft);
size_t draft_buffered_total(const struct store *store);

/* Neither yields nor fails: a partly written block is completed from the base when it is saved. */
void draft_write(struct draft *draft, uint64_t offset, const void *bytes, size_t count);
void draft_truncate(struct draft *draft, uint64_t size);

/*
 * Yields. Turns all that was written before the call into blocks, waiting for another thread's
 * save if need be. Writes may go on meanwhile. On success *saved is the draft's new base, which
 * the caller retains before store_end. On failure the writes stay in the draft. ENOSPC comes only
 * well after store_space shows no free bytes, so writes that were accepted before can be saved.
 */
int draft_save(struct draft *draft, bool no_wait, struct content *saved);

/*
 * Yields. Reads `count` bytes, all within the size, as they were at the call: of `draft` if it
 * is not NULL, and otherwise of `content`. EIO if a block is not here, or is damaged, which
 * lists it for repair.
 */
int content_read(struct store *store, const struct content *content, struct draft *draft,
                 uint64_t offset, void *buffer, size_t count, bool no_wait);

#endif
