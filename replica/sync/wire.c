#include "replica/sync/wire.h"

#include "base/printable.h"

#include <string.h>
#include <zstd.h>

#define HEADER_ROOM 64
#define COMPRESSION_LEVEL 1
#define COMPRESS_FROM 256

struct packer {
    ZSTD_CCtx *compressor;
    ZSTD_DCtx *decompressor;
};

static GBytes *encode_after(struct rpc_msg *header, xdrproc_t codec, const void *value)
{
    size_t room = HEADER_ROOM + (codec ? xdr_sizeof(codec, (void *)value) : 0);
    char *bytes = g_malloc(room);
    XDR stream;
    xdrmem_create(&stream, bytes, (u_int)room, XDR_ENCODE);
    bool encoded = !header || (header->rm_direction == CALL ? xdr_callmsg(&stream, header)
                                                            : xdr_replymsg(&stream, header));
    encoded = encoded && (!codec || codec(&stream, (void *)value));
    /* A value past its bounds gives an empty message, which no reader accepts. */
    return g_bytes_new_take(bytes, encoded ? xdr_getpos(&stream) : 0);
}

GBytes *wire_encode(xdrproc_t codec, const void *value)
{
    return encode_after(NULL, codec, value);
}

bool wire_decode(xdrproc_t codec, void *value, const void *bytes, size_t length)
{
    XDR stream;
    xdrmem_create(&stream, (char *)bytes, (u_int)length, XDR_DECODE);
    return (!codec || codec(&stream, value)) && xdr_getpos(&stream) == length;
}

void wire_free(xdrproc_t codec, void *value)
{
    if (codec) {
        xdr_free(codec, value);
    }
}

char *wire_text_new(const char *text)
{
    return g_strndup(text ? text : "", WIRE_TEXT_MAX);
}

char *wire_text_clean(const char *text)
{
    return printable_text(text);
}

/* Stands in for the results, which are coded apart from the header. */
static bool_t skip_results(XDR *stream G_GNUC_UNUSED, ...)
{
    return TRUE;
}

GBytes *wire_call(uint32_t xid, uint32_t procedure, xdrproc_t codec, const void *arguments)
{
    struct rpc_msg header = {.rm_xid = xid, .rm_direction = CALL};
    header.rm_call.cb_rpcvers = RPC_MSG_VERSION;
    header.rm_call.cb_prog = WIRE_PROGRAM;
    header.rm_call.cb_vers = WIRE_VERSION;
    header.rm_call.cb_proc = procedure;
    return encode_after(&header, codec, arguments);
}

GBytes *wire_reply(uint32_t xid, enum accept_stat status, xdrproc_t codec, const void *result)
{
    struct rpc_msg header = {.rm_xid = xid, .rm_direction = REPLY};
    header.rm_reply.rp_stat = MSG_ACCEPTED;
    header.acpted_rply.ar_stat = status;
    if (status == PROG_MISMATCH) {
        header.acpted_rply.ar_vers.low = WIRE_VERSION;
        header.acpted_rply.ar_vers.high = WIRE_VERSION;
    } else {
        header.acpted_rply.ar_results.proc = skip_results;
    }
    return encode_after(&header, status == SUCCESS ? codec : NULL, result);
}

static bool read_call(XDR *stream, struct wire_header *header)
{
    char credential[MAX_AUTH_BYTES];
    char verifier[MAX_AUTH_BYTES];
    struct rpc_msg call = {0};
    call.rm_call.cb_cred.oa_base = credential;
    call.rm_call.cb_verf.oa_base = verifier;
    if (!xdr_callmsg(stream, &call)) {
        return false;
    }
    header->xid = call.rm_xid;
    header->procedure = call.rm_call.cb_proc;
    if (call.rm_call.cb_prog != WIRE_PROGRAM) {
        header->status = PROG_UNAVAIL;
    } else if (call.rm_call.cb_vers != WIRE_VERSION) {
        header->status = PROG_MISMATCH;
    }
    return true;
}

static bool read_reply(XDR *stream, struct wire_header *header)
{
    char verifier[MAX_AUTH_BYTES];
    struct rpc_msg reply = {0};
    reply.acpted_rply.ar_verf.oa_base = verifier;
    reply.acpted_rply.ar_results.proc = skip_results;
    if (!xdr_replymsg(stream, &reply) || reply.rm_reply.rp_stat != MSG_ACCEPTED) {
        return false;
    }
    header->xid = reply.rm_xid;
    header->status = reply.acpted_rply.ar_stat;
    return true;
}

bool wire_read_header(const void *message, size_t length, struct wire_header *header)
{
    uint32_t start[2];
    if (length < sizeof start || length > WIRE_MESSAGE_MAX) {
        return false;
    }
    memcpy(start, message, sizeof start);
    *header = (struct wire_header){.is_call = GUINT32_FROM_BE(start[1]) == CALL};
    XDR stream;
    xdrmem_create(&stream, (char *)message, (u_int)length, XDR_DECODE);
    if (!(header->is_call ? read_call(&stream, header) : read_reply(&stream, header))) {
        return false;
    }
    header->body = (const uint8_t *)message + xdr_getpos(&stream);
    header->body_length = length - xdr_getpos(&stream);
    return true;
}

struct packer *packer_new(void)
{
    return g_new0(struct packer, 1);
}

void packer_free(struct packer *packer)
{
    ZSTD_freeCCtx(packer->compressor);
    ZSTD_freeDCtx(packer->decompressor);
    g_free(packer);
}

wire_packed packer_pack(struct packer *packer, const void *bytes, size_t length)
{
    wire_packed packed = {(u_int)length, {(u_int)length, g_malloc(length)}};
    if (packer && length >= COMPRESS_FROM) {
        if (!packer->compressor) {
            packer->compressor = ZSTD_createCCtx();
        }
        /* With too little room zstd gives up, and so a poor result is never used. */
        size_t size = ZSTD_compressCCtx(packer->compressor, packed.bytes.bytes_val,
                                        length - length / 16, bytes, length, COMPRESSION_LEVEL);
        if (!ZSTD_isError(size)) {
            packed.bytes.bytes_len = (u_int)size;
            return packed;
        }
    }
    if (length > 0) {
        memcpy(packed.bytes.bytes_val, bytes, length);
    }
    return packed;
}

GBytes *packer_unpack(struct packer *packer, const wire_packed *packed)
{
    if (packed->size == packed->bytes.bytes_len) {
        return g_bytes_new_static(packed->bytes.bytes_val, packed->size);
    }
    if (packed->size > WIRE_PAYLOAD_MAX || packed->size < packed->bytes.bytes_len) {
        return NULL;
    }
    if (!packer->decompressor) {
        packer->decompressor = ZSTD_createDCtx();
    }
    g_autofree void *bytes = g_malloc(packed->size);
    size_t size = ZSTD_decompressDCtx(packer->decompressor, bytes, packed->size,
                                      packed->bytes.bytes_val, packed->bytes.bytes_len);
    return size == packed->size ? g_bytes_new_take(g_steal_pointer(&bytes), size) : NULL;
}

wire_packed packer_pack_records(struct packer *packer, const GPtrArray *encoded)
{
    g_autofree wire_record *items = g_new(wire_record, encoded->len);
    for (guint i = 0; i < encoded->len; i++) {
        size_t length;
        items[i].wire_record_val = (char *)g_bytes_get_data(encoded->pdata[i], &length);
        items[i].wire_record_len = (u_int)length;
    }
    g_autoptr(GBytes) plain =
        wire_encode(CODEC(wire_records), &(wire_records){encoded->len, items});
    return packer_pack(packer, g_bytes_get_data(plain, NULL), g_bytes_get_size(plain));
}

GPtrArray *packer_unpack_records(struct packer *packer, const wire_packed *packed)
{
    g_autoptr(GBytes) plain = packer_unpack(packer, packed);
    wire_records records = {0};
    GPtrArray *encoded = NULL;
    if (plain && wire_decode(CODEC(wire_records), &records, g_bytes_get_data(plain, NULL),
                             g_bytes_get_size(plain))) {
        encoded = g_ptr_array_new_full(records.wire_records_len, (GDestroyNotify)g_bytes_unref);
        for (u_int i = 0; i < records.wire_records_len; i++) {
            wire_record *item = &records.wire_records_val[i];
            g_ptr_array_add(encoded, g_bytes_new_take(g_steal_pointer(&item->wire_record_val),
                                                      item->wire_record_len));
        }
    }
    wire_free(CODEC(wire_records), &records);
    return encoded;
}
