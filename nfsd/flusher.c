#include "nfsd/flusher.h"

#include "nfsd/translate.h"

#include <string.h>

struct flusher {
    struct site *site;
    flushed_function *flushed;
    void *context;
    GThread *thread;
    GMutex lock; /* guards the rest */
    GCond changed;
    struct request *waiting; /* the newest first */
    bool stopping;
};

/* Moves each request of `from` to the front of `onto`, which turns their order round. */
static struct request *push_all(struct request *from, struct request *onto)
{
    while (from != NULL) {
        struct request *request = from;
        from = request->next;
        request->next = onto;
        onto = request;
    }
    return onto;
}

void flusher_add(struct flusher *flusher, struct request *requests)
{
    g_mutex_lock(&flusher->lock);
    flusher->waiting = push_all(requests, flusher->waiting);
    g_mutex_unlock(&flusher->lock);
    g_cond_signal(&flusher->changed);
}

/* NULL once it is time to stop. */
static struct request *take_batch(struct flusher *flusher)
{
    g_mutex_lock(&flusher->lock);
    while (flusher->waiting == NULL && !flusher->stopping) {
        g_cond_wait(&flusher->changed, &flusher->lock);
    }
    struct request *batch = g_steal_pointer(&flusher->waiting);
    g_mutex_unlock(&flusher->lock);
    return push_all(batch, NULL);
}

/*
 * The first flush covers the whole batch. Each ticket is still asked about, because a later
 * change can be durable while an earlier one was lost with a failed flush.
 */
static void flush_batch(struct site *site, struct request *batch)
{
    uint64_t ticket = 0;
    int code = 0;
    for (struct request *request = batch; request != NULL; request = request->next) {
        if (request->call.ticket != ticket) {
            ticket = request->call.ticket;
            code = volume_flush(site, ticket);
        }
        if (code != 0) {
            request->status = status_from_errno(code);
            memset(&request->result, 0, sizeof request->result);
        }
    }
}

static void *run(void *data)
{
    struct flusher *flusher = data;
    for (struct request *batch; (batch = take_batch(flusher)) != NULL;) {
        flush_batch(flusher->site, batch);
        flusher->flushed(flusher->context, batch);
    }
    return NULL;
}

struct flusher *flusher_start(struct site *site, flushed_function *flushed, void *context)
{
    struct flusher *flusher = g_new0(struct flusher, 1);
    flusher->site = site;
    flusher->flushed = flushed;
    flusher->context = context;
    g_mutex_init(&flusher->lock);
    g_cond_init(&flusher->changed);
    flusher->thread = g_thread_new("nfs-flusher", run, flusher);
    return flusher;
}

void flusher_stop(struct flusher *flusher)
{
    g_mutex_lock(&flusher->lock);
    flusher->stopping = true;
    g_mutex_unlock(&flusher->lock);
    g_cond_signal(&flusher->changed);
    g_thread_join(flusher->thread);
    g_cond_clear(&flusher->changed);
    g_mutex_clear(&flusher->lock);
    g_free(flusher);
}
