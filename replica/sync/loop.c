#include "replica/sync/loop.h"

#include "replica/graft/summons.h"
#include "replica/selective/demand.h"
#include "replica/sync/channel.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#define HANDSHAKES_MAX 64
#define ACCEPT_REST (100 * MILLISECOND)

/* A stream of local changes is looked at this often, not once for each. */
#define CHANGE_GAP (2 * MILLISECOND)

enum {
    WAIT_WAKER,
    WAIT_LISTENER,
    WAIT_CHANNELS
};

struct waiter {
    struct task *task;
    GAsyncQueue *bell;
};

struct loop {
    struct site *site;
    GThread *thread;
    int listener;
    int waker;
    atomic_bool changed; /* the site has said so since the thread last looked */

    GMutex turnstile; /* held while waiting for `lock`, so that a busy thread cannot keep it */
    GMutex lock;      /* guards all that follows */
    GPtrArray *waiters;
    struct engine *engine;
    SSL_CTX *context;
    GPtrArray *channels;
    int64_t accept_at;
    int64_t look_at; /* when `changed` is cleared, or 0 */
    bool interrupted;
    bool stopping;
};

static int64_t now(void)
{
    return environment_steady_time(&environment_system);
}

static struct channel *find_channel(const struct loop *loop, uint64_t link)
{
    for (guint i = 0; i < loop->channels->len; i++) {
        if (channel_link(loop->channels->pdata[i]) == link) {
            return loop->channels->pdata[i];
        }
    }
    return NULL;
}

static void on_dial(void *context, uint64_t link, const char *address, const struct key *expected)
{
    struct loop *loop = context;
    g_ptr_array_add(loop->channels,
                    channel_dial(loop->engine, loop->context, link, address, expected));
}

static void on_send(void *context, uint64_t link, GBytes *message)
{
    struct channel *channel = find_channel(context, link);
    if (channel) {
        channel_send(channel, message);
    }
}

static void on_close(void *context, uint64_t link)
{
    struct channel *channel = find_channel(context, link);
    if (channel) {
        channel_close(channel);
    }
}

static void on_records_changed(void *context)
{
    struct loop *loop = context;
    if (!atomic_exchange(&loop->changed, true)) {
        eventfd_write(loop->waker, 1);
    }
}

struct engine *loop_enter(struct loop *loop)
{
    g_mutex_lock(&loop->turnstile);
    g_mutex_lock(&loop->lock);
    g_mutex_unlock(&loop->turnstile);
    return loop->engine;
}

void loop_leave(struct loop *loop)
{
    g_mutex_unlock(&loop->lock);
    eventfd_write(loop->waker, 1);
}

/* A waiter sleeps on a lock of its own, so that it too comes back through the turnstile. */
json_t *loop_await(struct loop *loop, struct task *task, GError **error)
{
    struct waiter waiter = {task, g_async_queue_new()};
    g_ptr_array_add(loop->waiters, &waiter);
    loop_leave(loop);
    g_async_queue_pop(waiter.bell);
    loop_enter(loop);
    g_async_queue_unref(waiter.bell);
    json_t *report = task_finish(task, error);
    loop_leave(loop);
    return report;
}

static void wake_waiters(struct loop *loop)
{
    for (guint i = loop->waiters->len; i-- > 0;) {
        struct waiter *waiter = loop->waiters->pdata[i];
        if (loop->interrupted || task_is_done(waiter->task)) {
            g_async_queue_push(waiter->bell, g_ptr_array_remove_index(loop->waiters, i));
        }
    }
}

void loop_interrupt(struct loop *loop)
{
    loop_enter(loop);
    loop->interrupted = true;
    site_refuse_demands(loop->site, EWOULDBLOCK);
    loop_leave(loop);
}

/* The oldest gives way, so that idle connections cannot keep a peer out. */
static void limit_handshakes(struct loop *loop)
{
    unsigned count = 0;
    for (guint i = loop->channels->len; i-- > 0;) {
        if (channel_link(loop->channels->pdata[i]) == 0 && ++count > HANDSHAKES_MAX) {
            g_ptr_array_remove_index(loop->channels, i);
        }
    }
}

static void accept_connection(struct loop *loop)
{
    int socket = accept4(loop->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket >= 0) {
        g_ptr_array_add(loop->channels, channel_accept(loop->engine, loop->context, socket));
        limit_handshakes(loop);
    } else if (errno != EAGAIN && errno != ECONNABORTED) {
        loop->accept_at = now() + ACCEPT_REST;
    }
}

static int64_t tick(struct loop *loop)
{
    if (loop->look_at != 0 && loop->look_at <= now()) {
        loop->look_at = 0;
        atomic_store(&loop->changed, false);
    } else if (loop->look_at == 0 && atomic_load(&loop->changed)) {
        loop->look_at = now() + CHANGE_GAP;
    }
    if (loop->interrupted) {
        site_enter(loop->site);
        summons_release_all(loop->site);
        site_leave(loop->site, NULL);
    }
    int64_t wait = engine_tick(loop->engine);
    wake_waiters(loop);
    return loop->look_at != 0 ? MIN(wait, loop->look_at - now()) : wait;
}

static int64_t prepare(const struct loop *loop, struct pollfd *waits)
{
    int64_t rest = loop->accept_at - now();
    int64_t wait = rest > 0 ? rest : INT64_MAX;
    waits[WAIT_WAKER] = (struct pollfd){.fd = loop->waker, .events = POLLIN};
    waits[WAIT_LISTENER] = (struct pollfd){.fd = rest > 0 ? -1 : loop->listener, .events = POLLIN};
    for (guint i = 0; i < loop->channels->len; i++) {
        int64_t limit = channel_prepare(loop->channels->pdata[i], &waits[WAIT_CHANNELS + i]);
        wait = MIN(wait, limit);
    }
    return wait;
}

/* Other threads only append channels, so the indexes of those that were polled still hold. */
static void turn(struct loop *loop)
{
    int64_t engine_wait = tick(loop);
    guint count = loop->channels->len;
    struct pollfd *waits = g_new(struct pollfd, WAIT_CHANNELS + count);
    int64_t socket_wait = prepare(loop, waits);
    int64_t wait = MAX(MIN(engine_wait, socket_wait), 0);
    g_mutex_unlock(&loop->lock);
    ppoll(waits, WAIT_CHANNELS + count, &(struct timespec){wait / SECOND, wait % SECOND}, NULL);
    if (waits[WAIT_WAKER].revents != 0) {
        eventfd_read(loop->waker, &(eventfd_t){0});
    }
    loop_enter(loop);
    for (guint i = count; i-- > 0;) {
        if (!channel_advance(loop->channels->pdata[i], waits[WAIT_CHANNELS + i].revents != 0)) {
            g_ptr_array_remove_index(loop->channels, i);
        }
    }
    if (waits[WAIT_LISTENER].revents != 0) {
        accept_connection(loop);
    }
    g_free(waits);
}

static void *run(void *context)
{
    struct loop *loop = context;
    /* OpenSSL writes with write(2), which raises SIGPIPE on a broken connection. */
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    loop_enter(loop);
    while (!loop->stopping) {
        turn(loop);
    }
    g_mutex_unlock(&loop->lock);
    return NULL;
}

static bool set_up(struct loop *loop, const struct engine_options *options, GError **error)
{
    loop->waker = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (loop->waker < 0) {
        return error_set(error, errno, "cannot serve peers: %s", g_strerror(errno));
    }
    struct transport transport = {on_dial, on_send, on_close, loop};
    loop->engine = engine_new(loop->site, options, &transport, error);
    loop->context = loop->engine ? tls_context_new(engine_private_key(loop->engine), error) : NULL;
    return loop->context != NULL && loop_renew_certificate(loop, error);
}

bool loop_renew_certificate(struct loop *loop, GError **error)
{
    return tls_context_follow(loop->context, loop->engine, error);
}

struct loop *loop_start(struct site *site, const struct engine_options *options, int listener,
                        GError **error)
{
    struct loop *loop = g_new0(struct loop, 1);
    loop->site = site;
    loop->listener = listener;
    loop->channels = g_ptr_array_new_with_free_func((GDestroyNotify)channel_free);
    g_mutex_init(&loop->turnstile);
    g_mutex_init(&loop->lock);
    loop->waiters = g_ptr_array_new();
    if (!set_up(loop, options, error)) {
        loop_stop(loop);
        return NULL;
    }
    site_listen(site, SITE_RECORDS_CHANGED, on_records_changed, loop);
    loop->thread = g_thread_new("sync", run, loop);
    return loop;
}

void loop_stop(struct loop *loop)
{
    if (loop->thread) {
        site_listen(loop->site, SITE_RECORDS_CHANGED, NULL, NULL);
        loop_enter(loop);
        loop->stopping = true;
        loop_leave(loop);
        g_thread_join(loop->thread);
    }
    g_ptr_array_unref(loop->channels);
    SSL_CTX_free(loop->context);
    g_clear_pointer(&loop->engine, engine_free);
    if (loop->waker >= 0) {
        close(loop->waker);
    }
    close(loop->listener);
    g_ptr_array_unref(loop->waiters);
    g_mutex_clear(&loop->lock);
    g_mutex_clear(&loop->turnstile);
    g_free(loop);
}
