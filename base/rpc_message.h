/* The headers of RPC calls and replies (RFC 5531, section 9), with AUTH_SYS credentials. */
#ifndef BANYAN_BASE_RPC_MESSAGE_H
#define BANYAN_BASE_RPC_MESSAGE_H

#include "base/rpc_stream.h"

#include <rpc/rpc.h>

/* The codec that rpcgen or libtirpc has for a type. */
#define RPC_CODEC(type) ((xdrproc_t)(void (*)(void))xdr_##type)

/* Enough for any reply, less its bulk data. */
#define RPC_HEAD_ROOM 512

struct rpc_credential {
    bool anonymous; /* AUTH_NONE; the rest is zero */
    uint32_t uid;
    uint32_t gid;
    uint32_t group_count;
    uint32_t groups[NGRPS];
};

struct rpc_call {
    uint32_t xid;
    uint32_t program;
    uint32_t version;
    uint32_t procedure;
    struct rpc_credential credential;
    const char *arguments; /* points into the record */
    size_t arguments_length;
};

/*
 * On failure *refusal is the reply to send, or NULL if the record is not a call at all and the
 * connection should be closed.
 */
bool rpc_decode_call(const struct rpc_record *record, struct rpc_call *call,
                     struct rpc_buffer **refusal);

/* Replies that say why a call was not run. The second names the versions that are served. */
struct rpc_buffer *rpc_encode_error(uint32_t xid, enum accept_stat status);
struct rpc_buffer *rpc_encode_mismatch(uint32_t xid, uint32_t lowest, uint32_t highest);

/*
 * A reply with results, as one fragment. `codec` may be NULL for none. `tail` is NULL, or holds
 * encoded bytes that follow the results and start at RPC_HEAD_ROOM; it becomes the reply, so
 * that bulk data is not copied.
 */
struct rpc_buffer *rpc_encode_reply(uint32_t xid, xdrproc_t codec, void *results,
                                    struct rpc_buffer *tail);

#endif
