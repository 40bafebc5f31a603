#include "nfsd/messenger.h"

#include "base/environment.h"
#include "nfsd/portmap.h"

#include <stdatomic.h>
#include <string.h>

#define ERRANDS_MAX 4096
#define ERRANDS_PER_HOST 256
#define FIRST_PAUSE G_TIME_SPAN_SECOND
#define LONGEST_PAUSE (8 * G_TIME_SPAN_SECOND)

/* Each attempt asks for the port anew, since the client's services may have restarted. */
struct job {
    struct errand errand;
    uint32_t xid; /* of the call; that of the question for its port is one more */
    GBytes *call;
    bool awaits_port;
    int64_t next_attempt;
    int64_t pause;
    int64_t deadline;
};

struct messenger {
    struct rpc_datagrams datagrams;
    GAsyncQueue *inbox;
    GPtrArray *jobs; /* for the thread alone */
    _Atomic unsigned job_count;
    _Atomic unsigned job_counts[UINT8_MAX + 1]; /* by the last byte of the client's address */
    _Atomic bool stopping;
    GThread *thread;
};

static GBytes *encode_call(uint32_t xid, uint32_t program, uint32_t version, uint32_t procedure,
                           xdrproc_t codec, void *arguments)
{
    _Alignas(uint32_t) char bytes[RPC_DATAGRAM_MAX];
    struct rpc_msg message = {
        .rm_xid = xid,
        .rm_direction = CALL,
        .rm_call = {RPC_MSG_VERSION, program, version, procedure},
    };
    XDR stream;
    xdrmem_create(&stream, bytes, sizeof bytes, XDR_ENCODE);
    if (!xdr_callmsg(&stream, &message) || !codec(&stream, arguments)) {
        g_error("an RPC call does not fit its own definition");
    }
    return g_bytes_new(bytes, xdr_getpos(&stream));
}

static void transmit(struct messenger *messenger, const struct job *job, uint16_t port,
                     GBytes *call)
{
    struct rpc_ends ends = job->errand.ends;
    address_set_port(&ends.far, port);
    rpc_datagrams_send(&messenger->datagrams, &ends, g_bytes_get_data(call, NULL),
                       g_bytes_get_size(call));
}

static bool is_ipv4(const struct job *job)
{
    return rpc_plain_address(&job->errand.ends.far).any.sa_family == AF_INET;
}

static void ask_for_port(struct messenger *messenger, struct job *job)
{
    portmap_mapping mapping = {job->errand.program, job->errand.version, IPPROTO_UDP, 0};
    portmap_binding binding = {job->errand.program, job->errand.version, "udp6", "", ""};
    g_autoptr(GBytes) question = is_ipv4(job)
                                     ? encode_call(job->xid + 1, PORTMAP_PROGRAM, 2, PORTMAP_GET,
                                                   RPC_CODEC(portmap_mapping), &mapping)
                                     : encode_call(job->xid + 1, PORTMAP_PROGRAM, 3, PORTMAP_GET,
                                                   RPC_CODEC(portmap_binding), &binding);
    job->awaits_port = true;
    transmit(messenger, job, PORTMAP_PORT, question);
}

/* Of a universal address only the port counts: its last two numbers. */
static uint16_t read_port(const struct job *job, XDR *results)
{
    u_int port = 0;
    if (is_ipv4(job)) {
        return xdr_u_int(results, &port) && port <= UINT16_MAX ? (uint16_t)port : 0;
    }
    char text[PORTMAP_TEXT_MAX + 1] = "";
    g_auto(GStrv) parts =
        g_strsplit(xdr_portmap_text(results, &(char *){text}) ? text : "", ".", -1);
    guint count = g_strv_length(parts);
    return count < 3 ? 0
                     : (uint16_t)(g_ascii_strtoull(parts[count - 2], NULL, 10) * 256 +
                                  g_ascii_strtoull(parts[count - 1], NULL, 10));
}

static void free_job(void *data)
{
    struct job *job = data;
    g_bytes_unref(job->call);
    g_free(job);
}

/* Returns whether the jobs are within their limits. */
static bool count_job(struct messenger *messenger, const struct errand *errand, int change)
{
    struct in6_addr host = address_host(&errand->ends.far);
    unsigned of_host =
        atomic_fetch_add(&messenger->job_counts[host.s6_addr[sizeof host - 1]], change) + change;
    unsigned in_all = atomic_fetch_add(&messenger->job_count, change) + change;
    return of_host <= ERRANDS_PER_HOST && in_all <= ERRANDS_MAX;
}

static void drop(struct messenger *messenger, guint index)
{
    count_job(messenger, &((struct job *)messenger->jobs->pdata[index])->errand, -1);
    g_ptr_array_remove_index(messenger->jobs, index);
}

static void end(struct messenger *messenger, guint index, XDR *results)
{
    const struct errand *errand = &((struct job *)messenger->jobs->pdata[index])->errand;
    if (errand->ended != NULL) {
        errand->ended(errand->context, errand->ticket, results);
    }
    drop(messenger, index);
}

static void deliver(struct messenger *messenger, guint index, uint16_t port)
{
    struct job *job = messenger->jobs->pdata[index];
    const struct errand *errand = &job->errand;
    if (port == 0 || !job->awaits_port) {
        return;
    }
    job->awaits_port = false;
    bool is_wanted = errand->may_send == NULL || errand->may_send(errand->context, errand->ticket);
    if (is_wanted) {
        transmit(messenger, job, port, job->call);
    }
    if (!is_wanted || errand->is_one_way) {
        drop(messenger, index);
    }
}

/* Leaves the stream at the results. */
static bool decode_success(XDR *stream, uint32_t *xid)
{
    char verifier[MAX_AUTH_BYTES];
    struct rpc_msg message = {0};
    message.acpted_rply.ar_verf.oa_base = verifier;
    message.acpted_rply.ar_results.proc = RPC_CODEC(void);
    bool is_reply = xdr_replymsg(stream, &message);
    *xid = message.rm_xid;
    return is_reply && message.rm_reply.rp_stat == MSG_ACCEPTED &&
           message.acpted_rply.ar_stat == SUCCESS;
}

static void take_reply(struct messenger *messenger, XDR *stream, const struct address *sender)
{
    uint32_t xid = 0;
    if (!decode_success(stream, &xid)) {
        return;
    }
    struct in6_addr source = address_host(sender);
    for (guint index = 0; index < messenger->jobs->len; index++) {
        const struct job *job = messenger->jobs->pdata[index];
        struct in6_addr host = address_host(&job->errand.ends.far);
        if (xid - job->xid > 1 || !IN6_ARE_ADDR_EQUAL(&host, &source)) {
            continue;
        }
        if (xid == job->xid) {
            end(messenger, index, stream);
        } else {
            deliver(messenger, index, read_port(job, stream));
        }
        return;
    }
}

/* Returns the milliseconds until the next attempt is due, or -1. */
static int make_attempts(struct messenger *messenger)
{
    int64_t now = g_get_monotonic_time();
    int64_t next = INT64_MAX;
    for (guint index = 0; index < messenger->jobs->len;) {
        struct job *job = messenger->jobs->pdata[index];
        if (now >= job->next_attempt && now >= job->deadline) {
            end(messenger, index, NULL);
            continue;
        }
        if (now >= job->next_attempt) {
            ask_for_port(messenger, job);
            job->next_attempt = now + job->pause;
            job->pause = MIN(job->pause * 2, LONGEST_PAUSE);
        }
        next = MIN(next, job->next_attempt);
        index++;
    }
    return next == INT64_MAX ? -1 : (int)((next - now) / G_TIME_SPAN_MILLISECOND) + 1;
}

static void *run(void *data)
{
    struct messenger *messenger = data;
    _Alignas(uint32_t) char bytes[RPC_DATAGRAM_MAX];
    while (!messenger->stopping) {
        for (struct job *job; (job = g_async_queue_try_pop(messenger->inbox)) != NULL;) {
            g_ptr_array_add(messenger->jobs, job);
        }
        struct rpc_ends ends;
        size_t length =
            rpc_datagrams_receive(&messenger->datagrams, make_attempts(messenger), bytes, &ends);
        XDR stream;
        xdrmem_create(&stream, bytes, (u_int)length, XDR_DECODE);
        take_reply(messenger, &stream, &ends.far);
    }
    return NULL;
}

struct messenger *messenger_start(const struct address *address, GError **error)
{
    struct address any_port = *address;
    address_set_port(&any_port, 0);
    struct messenger *messenger = g_new0(struct messenger, 1);
    if (!rpc_datagrams_open(&messenger->datagrams, &any_port, "holders of locks", error)) {
        g_free(messenger);
        return NULL;
    }
    messenger->inbox = g_async_queue_new_full(free_job);
    messenger->jobs = g_ptr_array_new_with_free_func(free_job);
    messenger->thread = g_thread_new("rpc-messenger", run, messenger);
    return messenger;
}

bool messenger_send(struct messenger *messenger, const struct errand *errand, xdrproc_t codec,
                    void *arguments)
{
    if (!count_job(messenger, errand, 1)) {
        count_job(messenger, errand, -1);
        return false;
    }
    uint32_t xid = (uint32_t)environment_random_id(&environment_system);
    struct job *job = g_new(struct job, 1);
    *job = (struct job){
        .errand = *errand,
        .xid = xid,
        .call =
            encode_call(xid, errand->program, errand->version, errand->procedure, codec, arguments),
        .pause = FIRST_PAUSE,
        .deadline = g_get_monotonic_time() + errand->patience,
    };
    g_async_queue_push(messenger->inbox, job);
    rpc_datagrams_wake(&messenger->datagrams);
    return true;
}

void messenger_stop(struct messenger *messenger)
{
    messenger->stopping = true;
    rpc_datagrams_wake(&messenger->datagrams);
    g_thread_join(messenger->thread);
    g_ptr_array_unref(messenger->jobs);
    g_async_queue_unref(messenger->inbox);
    rpc_datagrams_close(&messenger->datagrams);
    g_free(messenger);
}
