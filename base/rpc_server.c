#include "base/rpc_server.h"

#include "base/log.h"

#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#define CONNECTIONS_MAX 4096
#define LISTENERS_MAX 2
#define EVENTS_PER_ROUND 256
#define ACCEPTS_PER_ROUND 32
#define ACCEPT_PAUSE_MILLISECONDS 100
#define KEEPALIVE_IDLE_SECONDS 300

/* A client on this machine sends its next call within this time. */
#define BRIEF_MICROSECONDS 50
#define WAITS_BETWEEN_LOOKS_MAX 255U

struct posted {
    void (*function)(void *data);
    void *data;
};

struct rpc_server {
    int listeners[LISTENERS_MAX];
    size_t listener_count;
    int poller;
    int doorbell;
    struct rpc_connections *connections;
    GThread *thread;
    bool stopping;
    bool accept_failing;
    bool may_poll; /* another processor can run the client meanwhile */
    unsigned waits_since_look;
    unsigned waits_between_looks;
    int64_t accept_again; /* when to watch the listener again; 0 while it is watched */
    GMutex lock;
    GQueue posted; /* under the lock */
};

void rpc_server_post(struct rpc_server *server, void (*function)(void *data), void *data)
{
    struct posted *posted = g_new(struct posted, 1);
    *posted = (struct posted){function, data};
    g_mutex_lock(&server->lock);
    bool first = g_queue_is_empty(&server->posted);
    g_queue_push_tail(&server->posted, posted);
    g_mutex_unlock(&server->lock);
    if (first) {
        eventfd_write(server->doorbell, 1);
    }
}

static void run_posted(struct rpc_server *server)
{
    eventfd_t rings = 0;
    eventfd_read(server->doorbell, &rings);
    g_mutex_lock(&server->lock);
    GQueue batch = server->posted;
    g_queue_init(&server->posted);
    g_mutex_unlock(&server->lock);
    for (struct posted *posted; (posted = g_queue_pop_head(&batch)) != NULL;) {
        posted->function(posted->data);
        g_free(posted);
    }
}

/* The pointer that epoll reports for one of the server's own descriptors is its address. */
static bool watch(struct rpc_server *server, int operation, int *descriptor, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = descriptor};
    return epoll_ctl(server->poller, operation, *descriptor, &event) == 0;
}

static void watch_listeners(struct rpc_server *server, uint32_t events)
{
    for (size_t index = 0; index < server->listener_count; index++) {
        watch(server, EPOLL_CTL_MOD, &server->listeners[index], events);
    }
}

/* The listener stays readable while accept lacks resources, and the loop would spin. */
static void pause_accepting(struct rpc_server *server, int code)
{
    if (!server->accept_failing) {
        log_warning("cannot accept a client: %s; trying again", g_strerror(code));
    }
    server->accept_failing = true;
    server->accept_again =
        g_get_monotonic_time() + ACCEPT_PAUSE_MILLISECONDS * G_TIME_SPAN_MILLISECOND;
    watch_listeners(server, 0);
}

static void resume_accepting(struct rpc_server *server)
{
    if (server->accept_again != 0 && g_get_monotonic_time() >= server->accept_again) {
        server->accept_again = 0;
        watch_listeners(server, EPOLLIN);
    }
}

static void accept_clients(struct rpc_server *server, int listener)
{
    for (int count = 0; count < ACCEPTS_PER_ROUND; count++) {
        int client = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (client < 0) {
            if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
                pause_accepting(server, errno);
            }
            return;
        }
        server->accept_failing = false;
        setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        setsockopt(client, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
        setsockopt(client, IPPROTO_TCP, TCP_KEEPIDLE, &(int){KEEPALIVE_IDLE_SECONDS}, sizeof(int));
        rpc_connections_add(server->connections, client);
    }
}

static void handle_event(struct rpc_server *server, const struct epoll_event *event)
{
    for (size_t index = 0; index < server->listener_count; index++) {
        if (event->data.ptr == &server->listeners[index]) {
            accept_clients(server, server->listeners[index]);
            return;
        }
    }
    if (event->data.ptr == &server->doorbell) {
        run_posted(server);
    } else {
        rpc_connection_notify(event->data.ptr, event->events);
    }
}

/*
 * Falling asleep and being woken takes longer than most calls, so the thread looks for the next
 * one for a moment. That takes a processor from any client that is slower, so each miss doubles the
 * number of waits without a look. Yielding instead would cost a whole time slice beside a busy one.
 */
static int look_briefly(struct rpc_server *server, struct epoll_event *events)
{
    if (!server->may_poll || server->waits_since_look++ < server->waits_between_looks) {
        return 0;
    }
    int64_t until = g_get_monotonic_time() + BRIEF_MICROSECONDS;
    int count = 0;
    while (count == 0 && g_get_monotonic_time() < until) {
        count = epoll_wait(server->poller, events, EVENTS_PER_ROUND, 0);
    }
    server->waits_since_look = 0;
    server->waits_between_looks =
        count > 0 ? server->waits_between_looks / 2
                  : MIN(2 * server->waits_between_looks + 1, WAITS_BETWEEN_LOOKS_MAX);
    return count;
}

static int await_events(struct rpc_server *server, struct epoll_event *events)
{
    int count = look_briefly(server, events);
    int patience = server->accept_again != 0 ? ACCEPT_PAUSE_MILLISECONDS : -1;
    return count != 0 ? count : epoll_wait(server->poller, events, EVENTS_PER_ROUND, patience);
}

static void *serve(void *data)
{
    struct rpc_server *server = data;
    struct epoll_event events[EVENTS_PER_ROUND];
    bool work_left = false;
    while (!server->stopping) {
        int count = work_left ? epoll_wait(server->poller, events, EVENTS_PER_ROUND, 0)
                              : await_events(server, events);
        for (int index = 0; index < count; index++) {
            handle_event(server, &events[index]);
        }
        work_left = rpc_connections_serve(server->connections);
        resume_accepting(server);
    }
    return NULL;
}

/* Clients get at most half of the process's descriptors, so that they cannot starve the store. */
static size_t connection_limit(void)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    return CLAMP(files.rlim_cur / 2, 1, CONNECTIONS_MAX);
}

static bool fail_to_wait(const char *purpose, GError **error)
{
    return error_set(error, errno, "cannot wait for %s: %s; raise the limit on open files", purpose,
                     g_strerror(errno));
}

bool rpc_server_listen(struct rpc_server *server, struct address *address, const char *purpose,
                       GError **error)
{
    g_assert(server->listener_count < LISTENERS_MAX);
    int *listener = &server->listeners[server->listener_count];
    *listener = address_listen(address, purpose, error);
    if (*listener < 0) {
        return false;
    }
    server->listener_count++;
    return watch(server, EPOLL_CTL_ADD, listener, EPOLLIN) || fail_to_wait(purpose, error);
}

struct rpc_server *rpc_server_new(struct address *address, const char *purpose,
                                  const struct rpc_service *service, GError **error)
{
    struct rpc_server *server = g_new0(struct rpc_server, 1);
    g_mutex_init(&server->lock);
    server->may_poll = g_get_num_processors() > 1;
    server->poller = epoll_create1(EPOLL_CLOEXEC);
    server->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    server->connections = rpc_connections_new(server->poller, connection_limit(), service);
    bool can_wait = server->poller >= 0 && server->doorbell >= 0 &&
                    watch(server, EPOLL_CTL_ADD, &server->doorbell, EPOLLIN);
    if (can_wait ? rpc_server_listen(server, address, purpose, error)
                 : fail_to_wait(purpose, error)) {
        return server;
    }
    rpc_server_free(server);
    return NULL;
}

void rpc_server_start(struct rpc_server *server)
{
    server->thread = g_thread_new("rpc-network", serve, server);
}

static void note_stop(void *data)
{
    struct rpc_server *server = data;
    server->stopping = true;
}

void rpc_server_stop(struct rpc_server *server)
{
    if (server->thread != NULL) {
        rpc_server_post(server, note_stop, server);
        g_thread_join(server->thread);
    }
}

static void close_if_open(int descriptor)
{
    if (descriptor >= 0) {
        close(descriptor);
    }
}

void rpc_server_free(struct rpc_server *server)
{
    for (size_t index = 0; index < server->listener_count; index++) {
        close(server->listeners[index]);
    }
    run_posted(server);
    rpc_connections_free(server->connections);
    close_if_open(server->doorbell);
    close_if_open(server->poller);
    g_mutex_clear(&server->lock);
    g_free(server);
}
