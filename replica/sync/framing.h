/* Messages in a byte stream: the record marking of RFC 5531, section 11. Both start as zeros. */
#ifndef BANYAN_REPLICA_SYNC_FRAMING_H
#define BANYAN_REPLICA_SYNC_FRAMING_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

struct outbox {
    GQueue messages;  /* of GBytes */
    size_t bytes;     /* of those */
    size_t head_sent; /* of the first, counting its mark */
    GByteArray *chunk;
    size_t chunk_limit; /* makes later chunks smaller, unless it is 0 */
};

void outbox_push(struct outbox *outbox, GBytes *message);

/* The next bytes to write, or NULL. They stay the same until outbox_written. */
const GByteArray *outbox_peek(struct outbox *outbox);
void outbox_written(struct outbox *outbox);
void outbox_clear(struct outbox *outbox);

struct inbox {
    uint32_t mark;
    size_t mark_read;
    size_t fragment_left;
    GByteArray *message;
};

/* Where the next bytes go, and how many may. */
void *inbox_space(struct inbox *inbox, size_t *room);

/*
 * Takes note of `count` more bytes. False if the message would be longer than `limit`. Sets
 * *whole, which the caller unrefs, when a message is complete.
 */
bool inbox_filled(struct inbox *inbox, size_t count, size_t limit, GByteArray **whole);
void inbox_clear(struct inbox *inbox);

#endif
