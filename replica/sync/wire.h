/* The encodings of the peer protocol: XDR values, RPC messages and compression. */
#ifndef BANYAN_REPLICA_SYNC_WIRE_H
#define BANYAN_REPLICA_SYNC_WIRE_H

#include "replica/sync/protocol.h"

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define WIRE_MESSAGE_MAX ((size_t)WIRE_PAYLOAD_MAX * 2)

/* The codec of a type in protocol.x. A NULL codec stands for void. */
#define CODEC(type) ((xdrproc_t)(void (*)(void))xdr_##type)

GBytes *wire_encode(xdrproc_t codec, const void *value);

/* `value` starts as zeros. Call wire_free on it whether or not this succeeds. */
bool wire_decode(xdrproc_t codec, void *value, const void *bytes, size_t length);
void wire_free(xdrproc_t codec, void *value);

/* A copy of `text`, which may be NULL, cut to fit a wire_text. */
char *wire_text_new(const char *text);

/* A copy of a peer's text that is safe to show: one line of valid UTF-8. */
char *wire_text_clean(const char *text);

struct wire_header {
    uint32_t xid;
    bool is_call;
    uint32_t procedure;      /* of a call */
    enum accept_stat status; /* of a reply; for a call, SUCCESS if it is for this protocol */
    const uint8_t *body;
    size_t body_length;
};

GBytes *wire_call(uint32_t xid, uint32_t procedure, xdrproc_t codec, const void *arguments);
GBytes *wire_reply(uint32_t xid, enum accept_stat status, xdrproc_t codec, const void *result);

/* False unless the message is an RPC call or an accepted reply (RFC 5531, section 9). */
bool wire_read_header(const void *message, size_t length, struct wire_header *header);

/* Compression state, which is costly to set up and so is kept. */
struct packer;

struct packer *packer_new(void);
void packer_free(struct packer *packer);

/*
 * Compresses where that pays, and never with a NULL packer. wire_free releases the result with
 * the value that holds it.
 */
wire_packed packer_pack(struct packer *packer, const void *bytes, size_t length);

/* NULL if it is malformed. The result may point into `packed`. */
GBytes *packer_unpack(struct packer *packer, const wire_packed *packed);

/* The same for arrays of encoded records, as GBytes. */
wire_packed packer_pack_records(struct packer *packer, const GPtrArray *encoded);
GPtrArray *packer_unpack_records(struct packer *packer, const wire_packed *packed);

#endif
