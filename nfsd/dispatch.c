#include "nfsd/flusher.h"
#include "nfsd/reply_cache.h"
#include "nfsd/server.h"
#include "nfsd/waiting.h"

/* What a waiting call takes up beside its data: itself, its names, and its reply. */
#define REQUEST_COST (sizeof(struct request) + 2048)

static struct request *make_request(struct client *client, const struct rpc_call *call,
                                    struct rpc_buffer **refusal)
{
    struct nfsd *nfsd = client->nfsd;
    struct request *request = request_new(nfsd, &client->identity, &nfsd->catalog, call, refusal);
    if (request != NULL) {
        request->client = client;
    }
    return request;
}

static void send_copy(const struct client *client, const struct rpc_buffer *reply)
{
    rpc_connection_send(client->connection,
                        rpc_buffer_copy(reply->bytes + reply->start, reply->end - reply->start));
}

static void answer(struct request *request)
{
    struct client *client = request->client;
    struct rpc_buffer *reply = request_encode(request);
    if (request->volume != NULL) {
        rpc_connection_favour(client->connection);
    }
    if (request->cached != NULL) {
        reply_cache_finish(client->nfsd->replies, request->cached, client->number,
                           request->status == NFS3ERR_JUKEBOX ? NULL : reply);
    }
    for (GSList *link = request->repeaters; link != NULL; link = link->next) {
        const struct client *repeater = link->data;
        send_copy(repeater, reply);
        rpc_connection_release(repeater->connection, REQUEST_COST);
    }
    g_slist_free(request->repeaters);
    rpc_connection_send(client->connection, reply);
    request_free(request);
}

static void answer_held(void *requests)
{
    for (struct request *request = requests, *next; request != NULL; request = next) {
        next = request->next;
        rpc_connection_release(request->client->connection, request->cost);
        answer(request);
    }
}

static void hold(struct request *request)
{
    request->cost = REQUEST_COST + rpc_buffer_cost(request->data_owner) + request->tail_cost;
    rpc_connection_hold(request->client->connection, request->cost);
}

/* A repeat on a new connection gets the reply too: over TCP, the client would not soon ask again.
 */
static void join_running(struct request *running, struct client *client)
{
    if (running->client != client && g_slist_find(running->repeaters, client) == NULL) {
        running->repeaters = g_slist_prepend(running->repeaters, client);
        rpc_connection_hold(client->connection, REQUEST_COST);
    }
}

/* Returns whether the call was seen before, and so is dealt with. */
static bool is_repeat(struct request *request, const struct rpc_call *call)
{
    struct client *client = request->client;
    struct reply_cache *replies = client->nfsd->replies;
    struct call_key key = reply_cache_key(replies, &client->identity, call);
    const struct cached_call *earlier = reply_cache_find(replies, &key);
    if (earlier == NULL) {
        request->cached = reply_cache_begin(replies, &key, request);
    } else if (earlier->running != NULL) {
        join_running(earlier->running, client);
    } else {
        send_copy(client, earlier->reply);
    }
    return earlier != NULL;
}

void dispatch_resumed(struct request *request, bool is_abandoned)
{
    if (is_abandoned) {
        request->status = NFS3ERR_JUKEBOX;
        answer(request);
    } else {
        hold(request);
        g_thread_pool_push(request->client->nfsd->workers, request, NULL);
    }
}

static void set_aside_held(void *data)
{
    struct request *request = data;
    rpc_connection_release(request->client->connection, request->cost);
    waiting_add(request->client->nfsd->waiting, request);
}

static void start(struct nfsd *nfsd, struct request *request, struct rpc_record *record)
{
    request_run(request, false);
    if (request->call.wait != NULL) {
        request_keep_data(request, record);
        waiting_add(nfsd->waiting, request);
    } else if (request->status == NFS3ERR_JUKEBOX) {
        request_keep_data(request, record);
        hold(request);
        g_thread_pool_push(nfsd->workers, request, NULL);
    } else if (request->call.ticket != 0) {
        hold(request);
        request->next = nfsd->parked;
        nfsd->parked = request;
    } else {
        answer(request);
    }
}

void dispatch_call(void *nfsd, void *client, struct rpc_record *record)
{
    struct rpc_connection *connection = ((struct client *)client)->connection;
    struct rpc_call call;
    struct rpc_buffer *refusal = NULL;
    struct request *request =
        rpc_decode_call(record, &call, &refusal) ? make_request(client, &call, &refusal) : NULL;
    if (request == NULL) {
        if (refusal != NULL) {
            rpc_connection_send(connection, refusal);
        } else {
            rpc_connection_close(connection);
        }
        return;
    }
    request->status = request_authorize(request);
    if (request->status != NFS3_OK && request->status != NFS3ERR_JUKEBOX) {
        answer(request);
    } else if ((request->procedure->flags & CHANGES) != 0 && is_repeat(request, &call)) {
        request_free(request);
    } else {
        start(nfsd, request, record);
    }
}

void dispatch_round_ended(void *nfsd)
{
    struct nfsd *self = nfsd;
    waiting_resume(self->waiting);
    if (self->parked != NULL) {
        flusher_add(self->flusher, g_steal_pointer(&self->parked));
    }
}

void dispatch_work(void *request, void *nfsd)
{
    struct nfsd *self = nfsd;
    struct request *work = request;
    request_run(work, true);
    if (work->call.wait != NULL) {
        rpc_server_post(self->server, set_aside_held, work);
        return;
    }
    g_clear_pointer(&work->data_owner, rpc_buffer_free);
    if (work->call.ticket != 0) {
        flusher_add(self->flusher, work);
    } else {
        rpc_server_post(self->server, answer_held, work);
    }
}

void dispatch_flushed(void *nfsd, struct request *requests)
{
    rpc_server_post(((struct nfsd *)nfsd)->server, answer_held, requests);
}
