/* Writes and truncations in memory, laid over a file's earlier bytes. No I/O. */
#ifndef BANYAN_REPLICA_STORE_WRITES_H
#define BANYAN_REPLICA_STORE_WRITES_H

#include "replica/store/gather.h"

/* What was written to one leaf. */
struct page {
    uint64_t leaf;
    uint8_t *bytes; /* meaningful only within `ranges` */
    size_t capacity;
    GArray *ranges; /* ascending, and none touches the next */
};

struct writes {
    GHashTable *pages; /* by leaf */
    uint64_t earlier_size;
    uint64_t cut; /* the smallest size so far: earlier bytes from here on are gone */
    uint64_t size;
    size_t memory;
    size_t *total_memory; /* shared with others, and kept in step with `memory` */
};

struct writes *writes_new(uint64_t size, size_t *total_memory);
void writes_free(struct writes *writes);

bool writes_are_empty(const struct writes *writes);
void writes_put(struct writes *writes, uint64_t offset, const uint8_t *bytes, size_t count);
void writes_truncate(struct writes *writes, uint64_t size);

/* Does to `writes` what was done to `later`, which lay over it. */
void writes_merge(struct writes *writes, const struct writes *later);

/*
 * Fills in what the writes say about `span`, and appends to `gaps` (of struct span) the parts
 * where earlier bytes show. The span may be the memory of a page itself, to complete it.
 */
void writes_read(const struct writes *writes, const struct span *span, GArray *gaps);

/* The whole of each leaf that differs from before and is not a hole, as ascending spans. */
GArray *writes_changed_leaves(struct writes *writes);

#endif
