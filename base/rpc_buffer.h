/* The memory that one RPC record lives in. Safe from any thread. */
#ifndef BANYAN_BASE_RPC_BUFFER_H
#define BANYAN_BASE_RPC_BUFFER_H

#include <stddef.h>

/* The longest call or reply: a mebibyte of data, and its headers. */
#define RPC_RECORD_MAX ((size_t)(1024 + 4) * 1024)

struct rpc_buffer {
    struct rpc_buffer *next; /* for the queue that holds it */
    size_t start;            /* the content is bytes[start] up to, not including, bytes[end] */
    size_t end;
    size_t room;
    char bytes[];
};

/* An empty buffer with at least this much room, which is not cleared. */
struct rpc_buffer *rpc_buffer_new(size_t room);

struct rpc_buffer *rpc_buffer_copy(const void *bytes, size_t length);

/* Takes NULL. */
void rpc_buffer_free(struct rpc_buffer *buffer);

/* The memory that it takes up; 0 for NULL. */
size_t rpc_buffer_cost(const struct rpc_buffer *buffer);

#endif
