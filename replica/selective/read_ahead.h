/* Tells sequential reads from others, and how far to fetch ahead of them. No I/O. */
#ifndef BANYAN_REPLICA_SELECTIVE_READ_AHEAD_H
#define BANYAN_REPLICA_SELECTIVE_READ_AHEAD_H

#include "replica/store/cache.h"

#define READ_STREAMS 16

struct read_stream {
    struct hash root;
    uint64_t next;      /* where the reader has got to */
    uint64_t run;       /* how much it had read in sequence before its last read */
    uint64_t last_read; /* the length of that */
    uint64_t fetched;   /* where fetching ahead has got to */
};

/* The most recent first. All zeros at the start. */
struct read_ahead {
    struct read_stream streams[READ_STREAMS];
};

/* Notes a read that has found its blocks. */
void read_ahead_note(struct read_ahead *ahead, const struct cache_range *read);

/* After that: moves `range` to the next one to fetch, at most `limit` ahead. False at the end. */
bool read_ahead_next(struct read_ahead *ahead, struct cache_range *range, uint64_t limit);

#endif
