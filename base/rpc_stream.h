/* RPC records on a non-blocking socket: the record marking of RFC 5531, section 11. */
#ifndef BANYAN_BASE_RPC_STREAM_H
#define BANYAN_BASE_RPC_STREAM_H

#include "base/rpc_buffer.h"

#include <stdbool.h>
#include <stdint.h>

#define RPC_MARK_SIZE 4
#define RPC_LAST_FRAGMENT UINT32_C(0x80000000)

struct rpc_record {
    const char *bytes;
    size_t length;
    /* What `bytes` points into, for the receiver to free; NULL if they are only lent. */
    struct rpc_buffer *owner;
};

/* Starts as zeros and a socket. An idle stream holds no memory. */
struct rpc_stream {
    int socket;
    bool ended;  /* the other side will send no more */
    bool broken; /* the socket failed, or a record was too long */

    const char *input; /* received and not yet parsed: in the caller's scratch, or in `backlog` */
    size_t input_length;
    struct rpc_buffer *backlog;

    uint32_t mark;
    unsigned mark_length; /* RPC_MARK_SIZE while inside a fragment */
    size_t fragment_left;
    struct rpc_buffer *partial; /* the record so far */

    struct rpc_buffer *first_unsent;
    struct rpc_buffer *last_unsent;
    size_t unsent_cost;
};

/*
 * Reads from the socket once; call it only when no input is left. `scratch` is in use until
 * rpc_stream_keep_input. Returns whether anything arrived.
 */
bool rpc_stream_receive(struct rpc_stream *stream, char *scratch, size_t room);

/* Takes the next whole record. Lent bytes last until the next call on the stream's input. */
bool rpc_stream_next(struct rpc_stream *stream, struct rpc_record *record);

/* Moves what is left of the input out of the scratch. */
void rpc_stream_keep_input(struct rpc_stream *stream);

/* Takes over a buffer that holds a record with its mark. */
void rpc_stream_queue(struct rpc_stream *stream, struct rpc_buffer *buffer);

/* Sends as much as the socket takes, many records at a time. Returns whether it took any. */
bool rpc_stream_send(struct rpc_stream *stream);

/* The memory in its buffers. */
size_t rpc_stream_cost(const struct rpc_stream *stream);

/* Drops all input and output, and leaves the socket at -1. */
void rpc_stream_close(struct rpc_stream *stream);

#endif
