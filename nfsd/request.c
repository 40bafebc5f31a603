#include "nfsd/request.h"

#include "nfsd/groups.h"
#include "nfsd/server.h"
#include "replica/ids.h"

#include <string.h>

bool program_takes_datagrams(const struct program *program)
{
    return program != &nfs3_program;
}

static const struct procedure *procedure_of(const struct program *program,
                                            const struct rpc_call *call,
                                            struct rpc_buffer **refusal)
{
    if (call->procedure < program->procedure_count &&
        program->procedures[call->procedure].handler != NULL) {
        return &program->procedures[call->procedure];
    }
    *refusal = rpc_encode_error(call->xid, PROC_UNAVAIL);
    return NULL;
}

/* Clients probe for NFSv4 and NFS_ACL, so a refusal is not logged. */
static const struct procedure *find_procedure(const struct program *const *programs,
                                              bool by_datagram, const struct rpc_call *call,
                                              struct rpc_buffer **refusal)
{
    uint32_t lowest = UINT32_MAX;
    uint32_t highest = 0;
    for (; *programs != NULL; programs++) {
        const struct program *program = *programs;
        if (program->number != call->program ||
            (by_datagram && !program_takes_datagrams(program))) {
            continue;
        }
        if (program->version == call->version) {
            return procedure_of(program, call, refusal);
        }
        lowest = MIN(lowest, program->version);
        highest = MAX(highest, program->version);
    }
    *refusal = highest == 0 ? rpc_encode_error(call->xid, PROG_UNAVAIL)
                            : rpc_encode_mismatch(call->xid, lowest, highest);
    return NULL;
}

static bool decode(struct request *request, const struct rpc_call *call)
{
    const struct procedure *procedure = request->procedure;
    request->xid = call->xid;
    request->credential = call->credential;
    XDR stream;
    xdrmem_create(&stream, (char *)call->arguments, (u_int)call->arguments_length, XDR_DECODE);
    if (procedure->arguments != NULL && !procedure->arguments(&stream, &request->arguments)) {
        return false;
    }
    if ((procedure->flags & TAKES_DATA) == 0) {
        return true;
    }
    request->data = call->arguments + xdr_getpos(&stream);
    return request->arguments.write.length <= call->arguments_length - xdr_getpos(&stream);
}

struct request *request_new(struct nfsd *nfsd, const struct identity *identity,
                            struct catalog **catalog, const struct rpc_call *call,
                            struct rpc_buffer **refusal)
{
    bool is_for_portmapper = address_port(&identity->server) != address_port(&nfsd->address);
    const struct procedure *procedure =
        find_procedure(is_for_portmapper ? portmap_programs : nfsd->programs, identity->by_datagram,
                       call, refusal);
    if (procedure == NULL) {
        return NULL;
    }
    struct request *request = g_new(struct request, 1);
    *request = (struct request){
        .procedure = procedure,
        .identity = identity,
        .root_squash = nfsd->root_squash,
        .catalog = catalog_acquire(catalog, nfsd->site),
        .nfsd = nfsd,
        .call = {.site = nfsd->site, .no_wait = true, .can_park = true},
    };
    if (!decode(request, call)) {
        request_free(request);
        *refusal = rpc_encode_error(call->xid, GARBAGE_ARGS);
        return NULL;
    }
    return request;
}

nfs3_status request_enter_volume(struct request *request, const struct exported_volume *volume)
{
    request->terms = export_rules_match(volume->rules, &request->identity->host);
    if (request->terms == NULL) {
        return NFS3ERR_ACCES;
    }
    if (request->terms->read_only && (request->procedure->flags & CHANGES) != 0) {
        return NFS3ERR_ROFS;
    }
    g_autoptr(GArray) known_groups = NULL;
    if (request->terms->manage_gids && !request->identity->confined &&
        !group_cache_find(request->nfsd->groups, request->credential.uid, !request->call.no_wait,
                          &known_groups)) {
        return NFS3ERR_JUKEBOX;
    }
    request->volume = volume;
    request->call.caller = identity_caller(request->identity, &request->credential, known_groups,
                                           request->terms, request->root_squash, &request->groups);
    ids_caller_to_volume(request->call.site, &request->call.caller);
    return NFS3_OK;
}

nfs3_status request_authorize(struct request *request)
{
    if ((request->procedure->flags & ON_FILE) == 0) {
        return NFS3_OK;
    }
    const struct exported_volume *volume = NULL;
    nfs3_status status =
        handle_from_wire(request->catalog, &request->arguments.file, &request->file, &volume);
    return status != NFS3_OK ? status : request_enter_volume(request, volume);
}

void request_keep_data(struct request *request, struct rpc_record *record)
{
    if (request->data == NULL) {
        return;
    }
    request->data_owner = g_steal_pointer(&record->owner);
    if (request->data_owner == NULL) {
        request->data_owner = rpc_buffer_copy(request->data, request->arguments.write.length);
        request->data = request->data_owner->bytes;
    }
}

void request_run(struct request *request, bool may_wait)
{
    request->call.no_wait = !may_wait;
    request->status = request->volume == NULL ? request_authorize(request) : NFS3_OK;
    if (request->status == NFS3_OK) {
        request->status = request->procedure->handler(request);
    }
    if (request->status != NFS3_OK) {
        g_clear_pointer(&request->tail, rpc_buffer_free);
    }
}

char *request_begin_tail(struct request *request, size_t room)
{
    request->tail = rpc_buffer_new(RPC_HEAD_ROOM + RNDUP(room));
    request->tail_cost = rpc_buffer_cost(request->tail);
    request->tail->start = RPC_HEAD_ROOM;
    request->tail->end = RPC_HEAD_ROOM;
    return request->tail->bytes + RPC_HEAD_ROOM;
}

void request_end_tail(struct request *request, size_t length)
{
    memset(request->tail->bytes + RPC_HEAD_ROOM + length, 0, RNDUP(length) - length);
    request->tail->end = RPC_HEAD_ROOM + RNDUP(length);
}

static bool_t xdr_outcome(XDR *stream, struct request *request)
{
    const struct procedure *procedure = request->procedure;
    if (!xdr_nfs3_status(stream, &request->status)) {
        return FALSE;
    }
    if (request->status == NFS3_OK) {
        return procedure->result(stream, &request->result);
    }
    return procedure->failure == NULL ||
           procedure->failure(stream, (char *)&request->result + procedure->failure_offset);
}

struct rpc_buffer *request_encode(struct request *request)
{
    if ((request->procedure->flags & NO_STATUS) != 0) {
        return request->status != NFS3_OK
                   ? rpc_encode_error(request->xid, SYSTEM_ERR)
                   : rpc_encode_reply(request->xid, request->procedure->result, &request->result,
                                      NULL);
    }
    xdrproc_t codec = request->procedure->result != NULL ? RPC_CODEC(outcome) : NULL;
    struct rpc_buffer *tail = request->status == NFS3_OK ? g_steal_pointer(&request->tail) : NULL;
    return rpc_encode_reply(request->xid, codec, request, tail);
}

void request_free(struct request *request)
{
    if (request->procedure->arguments != NULL) {
        xdr_free(request->procedure->arguments, &request->arguments);
    }
    catalog_release(request->catalog);
    rpc_buffer_free(request->data_owner);
    rpc_buffer_free(request->tail);
    g_free(request->groups.many);
    g_free(request);
}

nfs3_status serve_null(struct request *request G_GNUC_UNUSED)
{
    return NFS3_OK;
}
