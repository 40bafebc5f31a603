#include "base/rpc_message.h"

#include <glib.h>
#include <string.h>

static struct rpc_buffer *encode(struct rpc_msg *message, struct rpc_buffer *tail)
{
    uint32_t head[RPC_HEAD_ROOM / sizeof(uint32_t)];
    XDR stream;
    xdrmem_create(&stream, (char *)&head[1], sizeof head - RPC_MARK_SIZE, XDR_ENCODE);
    message->rm_direction = REPLY;
    if (!xdr_replymsg(&stream, message)) {
        g_error("an RPC reply does not fit its own definition");
    }
    size_t length = xdr_getpos(&stream);
    size_t tail_length = tail == NULL ? 0 : tail->end - tail->start;
    head[0] = htonl(RPC_LAST_FRAGMENT | (uint32_t)(length + tail_length));
    length += RPC_MARK_SIZE;
    if (tail == NULL) {
        return rpc_buffer_copy(head, length);
    }
    tail->start -= length;
    memcpy(tail->bytes + tail->start, head, length);
    return tail;
}

struct rpc_buffer *rpc_encode_reply(uint32_t xid, xdrproc_t codec, void *results,
                                    struct rpc_buffer *tail)
{
    struct rpc_msg message = {.rm_xid = xid, .rm_reply.rp_stat = MSG_ACCEPTED};
    message.acpted_rply.ar_stat = SUCCESS;
    message.acpted_rply.ar_results.proc = codec != NULL ? codec : RPC_CODEC(void);
    message.acpted_rply.ar_results.where = results;
    return encode(&message, tail);
}

struct rpc_buffer *rpc_encode_error(uint32_t xid, enum accept_stat status)
{
    struct rpc_msg message = {.rm_xid = xid, .rm_reply.rp_stat = MSG_ACCEPTED};
    message.acpted_rply.ar_stat = status;
    return encode(&message, NULL);
}

struct rpc_buffer *rpc_encode_mismatch(uint32_t xid, uint32_t lowest, uint32_t highest)
{
    struct rpc_msg message = {.rm_xid = xid, .rm_reply.rp_stat = MSG_ACCEPTED};
    message.acpted_rply.ar_stat = PROG_MISMATCH;
    message.acpted_rply.ar_vers.low = lowest;
    message.acpted_rply.ar_vers.high = highest;
    return encode(&message, NULL);
}

static struct rpc_buffer *deny_version(uint32_t xid)
{
    struct rpc_msg message = {.rm_xid = xid, .rm_reply.rp_stat = MSG_DENIED};
    message.rjcted_rply.rj_stat = RPC_MISMATCH;
    message.rjcted_rply.rj_vers.low = RPC_MSG_VERSION;
    message.rjcted_rply.rj_vers.high = RPC_MSG_VERSION;
    return encode(&message, NULL);
}

static struct rpc_buffer *deny_credential(uint32_t xid)
{
    struct rpc_msg message = {.rm_xid = xid, .rm_reply.rp_stat = MSG_DENIED};
    message.rjcted_rply.rj_stat = AUTH_ERROR;
    message.rjcted_rply.rj_why = AUTH_BADCRED;
    return encode(&message, NULL);
}

static bool decode_credential(const struct opaque_auth *wire, struct rpc_credential *credential)
{
    *credential = (struct rpc_credential){.anonymous = wire->oa_flavor == AUTH_NONE};
    if (wire->oa_flavor != AUTH_SYS) {
        return credential->anonymous;
    }
    char machine[MAX_MACHINE_NAME + 1];
    struct authunix_parms claim = {.aup_machname = machine, .aup_gids = credential->groups};
    XDR stream;
    xdrmem_create(&stream, wire->oa_base, wire->oa_length, XDR_DECODE);
    if (!xdr_authunix_parms(&stream, &claim)) {
        return false;
    }
    credential->uid = claim.aup_uid;
    credential->gid = claim.aup_gid;
    credential->group_count = claim.aup_len;
    return true;
}

static bool decode_header(const struct rpc_record *record, struct rpc_call *call)
{
    uint32_t credential[MAX_AUTH_BYTES / sizeof(uint32_t)];
    char verifier[MAX_AUTH_BYTES];
    struct rpc_msg message = {0};
    message.rm_call.cb_cred.oa_base = (char *)credential;
    message.rm_call.cb_verf.oa_base = verifier;
    XDR stream;
    xdrmem_create(&stream, (char *)record->bytes, (u_int)record->length, XDR_DECODE);
    if (!xdr_callmsg(&stream, &message)) {
        return false;
    }
    call->program = message.rm_call.cb_prog;
    call->version = message.rm_call.cb_vers;
    call->procedure = message.rm_call.cb_proc;
    call->arguments = record->bytes + xdr_getpos(&stream);
    call->arguments_length = record->length - xdr_getpos(&stream);
    return decode_credential(&message.rm_call.cb_cred, &call->credential);
}

/* xdr_callmsg does not say what it disliked, so the fixed words are looked at first. */
bool rpc_decode_call(const struct rpc_record *record, struct rpc_call *call,
                     struct rpc_buffer **refusal)
{
    struct {
        uint32_t xid;
        uint32_t direction;
        uint32_t rpc_version;
        uint32_t program_version_procedure[3];
    } start;
    *refusal = NULL;
    if (record->length < sizeof start) {
        return false;
    }
    memcpy(&start, record->bytes, sizeof start);
    if (ntohl(start.direction) != CALL) {
        return false;
    }
    call->xid = ntohl(start.xid);
    if (ntohl(start.rpc_version) != RPC_MSG_VERSION) {
        *refusal = deny_version(call->xid);
    } else if (!decode_header(record, call)) {
        *refusal = deny_credential(call->xid);
    }
    return *refusal == NULL;
}
