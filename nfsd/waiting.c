#include "nfsd/waiting.h"

#include "nfsd/server.h"

#define REQUESTS_MAX 4096
#define DATA_BYTES_MAX ((size_t)32 << 20)

struct waiting {
    resumed_function *resumed;
    GHashTable *requests;
    size_t data_bytes;
    bool is_stopped;
    GAsyncQueue *ended; /* the requests whose wait has ended; filled from any thread */
};

struct waiting *waiting_new(resumed_function *resumed)
{
    struct waiting *waiting = g_new0(struct waiting, 1);
    waiting->resumed = resumed;
    waiting->requests = g_hash_table_new(NULL, NULL);
    waiting->ended = g_async_queue_new();
    return waiting;
}

void waiting_free(struct waiting *waiting)
{
    g_async_queue_unref(waiting->ended);
    g_hash_table_unref(waiting->requests);
    g_free(waiting);
}

static void resume_posted(void *waiting)
{
    waiting_resume(waiting);
}

static void on_wait_ended(void *context)
{
    struct request *request = context;
    struct nfsd *nfsd = request->client->nfsd;
    g_async_queue_push(nfsd->waiting->ended, request);
    rpc_server_post(nfsd->server, resume_posted, nfsd->waiting);
}

void waiting_add(struct waiting *waiting, struct request *request)
{
    size_t data_bytes = rpc_buffer_cost(request->data_owner);
    if (waiting->is_stopped || g_hash_table_size(waiting->requests) == REQUESTS_MAX ||
        waiting->data_bytes + data_bytes > DATA_BYTES_MAX) {
        volume_abandon(&request->call);
        waiting->resumed(request, true);
        return;
    }
    waiting->data_bytes += data_bytes;
    g_hash_table_add(waiting->requests, request);
    rpc_connection_hold(request->client->connection, 0);
    volume_park(&request->call, on_wait_ended, request);
}

static void hand_back(struct waiting *waiting, struct request *request, bool is_abandoned)
{
    waiting->data_bytes -= rpc_buffer_cost(request->data_owner);
    rpc_connection_release(request->client->connection, 0);
    waiting->resumed(request, is_abandoned);
}

void waiting_resume(struct waiting *waiting)
{
    if (g_hash_table_size(waiting->requests) == 0) {
        return;
    }
    for (int left = g_async_queue_length(waiting->ended); left > 0; left--) {
        struct request *request = g_async_queue_pop(waiting->ended);
        if (rpc_connection_has_room(request->client->connection)) {
            g_hash_table_remove(waiting->requests, request);
            volume_resume(&request->call);
            hand_back(waiting, request, false);
        } else {
            g_async_queue_push(waiting->ended, request);
        }
    }
}

static gboolean abandon(void *request, void *value G_GNUC_UNUSED, void *waiting)
{
    volume_abandon(&((struct request *)request)->call);
    hand_back(waiting, request, true);
    return TRUE;
}

void waiting_stop(struct waiting *waiting)
{
    waiting->is_stopped = true;
    g_hash_table_foreach_remove(waiting->requests, abandon, waiting);
}
