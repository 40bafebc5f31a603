#include "nfsd/datagram_port.h"

#include "nfsd/server.h"

#define REPLY_MAX 1024

struct datagram_port {
    struct nfsd *nfsd;
    struct rpc_datagrams datagrams;
    struct catalog *catalog;
    GThread *thread;
    _Atomic bool stopping;
};

static size_t length_of(const struct rpc_buffer *reply)
{
    return reply->end - reply->start - RPC_MARK_SIZE;
}

/* One that waits for a graft gets no reply. The join goes on, and the client asks again. */
static struct rpc_buffer *run(struct request *request, size_t call_length)
{
    request_run(request, true);
    if (request->call.wait != NULL) {
        volume_abandon(&request->call);
        request_free(request);
        return NULL;
    }
    struct rpc_buffer *reply = request_encode(request);
    bool is_known = catalog_admits(request->catalog, &request->identity->host);
    if (length_of(reply) > (is_known ? REPLY_MAX : call_length)) {
        rpc_buffer_free(reply);
        reply = rpc_encode_error(request->xid, SYSTEM_ERR);
    }
    request_free(request);
    return reply;
}

static void answer(struct datagram_port *port, const struct rpc_record *record,
                   const struct rpc_ends *ends)
{
    struct rpc_call call;
    struct rpc_buffer *reply = NULL;
    if (rpc_decode_call(record, &call, &reply)) {
        struct identity identity;
        identity_of_datagram(ends, &identity);
        struct request *request = request_new(port->nfsd, &identity, &port->catalog, &call, &reply);
        reply = request != NULL ? run(request, record->length) : reply;
    }
    if (reply != NULL) {
        rpc_datagrams_send(&port->datagrams, ends, reply->bytes + reply->start + RPC_MARK_SIZE,
                           length_of(reply));
        rpc_buffer_free(reply);
    }
}

static void *serve(void *data)
{
    struct datagram_port *port = data;
    _Alignas(uint32_t) char bytes[RPC_DATAGRAM_MAX];
    while (!port->stopping) {
        struct rpc_ends ends;
        size_t length = rpc_datagrams_receive(&port->datagrams, -1, bytes, &ends);
        answer(port, &(struct rpc_record){.bytes = bytes, .length = length}, &ends);
    }
    return NULL;
}

struct datagram_port *datagram_port_open(struct nfsd *nfsd, const struct address *address,
                                         const char *purpose, GError **error)
{
    struct datagram_port *port = g_new0(struct datagram_port, 1);
    if (!rpc_datagrams_open(&port->datagrams, address, purpose, error)) {
        g_free(port);
        return NULL;
    }
    port->nfsd = nfsd;
    port->thread = g_thread_new("rpc-datagrams", serve, port);
    return port;
}

void datagram_port_close(struct datagram_port *port)
{
    if (port == NULL) {
        return;
    }
    port->stopping = true;
    rpc_datagrams_wake(&port->datagrams);
    g_thread_join(port->thread);
    rpc_datagrams_close(&port->datagrams);
    catalog_release(port->catalog);
    g_free(port);
}
