#include "base/rpc_connection.h"

#include "base/log.h"

#include <sys/epoll.h>

#define MEBIBYTE ((size_t)1 << 20)

/* A connection is not read while its calls in progress and unsent replies take up this much. */
#define CONNECTION_MEMORY (8 * MEBIBYTE)
/* From this much in all, each connection gets one call at a time. */
#define TIGHT_MEMORY (48 * MEBIBYTE)
/* From this much, stalled connections are closed. Their clients will connect and ask again. */
#define MEMORY_MAX (96 * MEBIBYTE)

/* A turn ends after this many calls, or once it has made this much output. */
#define TURN_CALLS 64
#define TURN_OUTPUT (MEBIBYTE / 4)

#define SCRATCH_SIZE (64 * 1024)

struct rpc_connections {
    struct rpc_service service;
    int poller;
    size_t limit;
    size_t memory;
    size_t favoured; /* how many of the open ones are */
    GQueue open;     /* the longest idle first */
    GQueue due;
    char scratch[SCRATCH_SIZE];
};

struct rpc_connection {
    struct rpc_connections *all;
    struct rpc_stream stream;
    void *data;
    bool admitted;
    bool favoured;
    bool readable;
    bool due;
    uint32_t interest;
    unsigned holds;
    size_t held_cost;
    size_t counted_cost; /* of the stream, as all->memory has it */
    GList open_link;
    GList due_link;
};

static bool is_open(const struct rpc_connection *connection)
{
    return connection->stream.socket >= 0;
}

static void make_due(struct rpc_connection *connection)
{
    if (!connection->due) {
        connection->due = true;
        g_queue_push_tail_link(&connection->all->due, &connection->due_link);
    }
}

static void recount(struct rpc_connection *connection)
{
    connection->all->memory -= connection->counted_cost;
    connection->counted_cost = rpc_stream_cost(&connection->stream);
    connection->all->memory += connection->counted_cost;
}

/* A child between fork and exec shares the socket, so closing alone may not leave the set. */
static void shut(struct rpc_connection *connection)
{
    if (is_open(connection)) {
        epoll_ctl(connection->all->poller, EPOLL_CTL_DEL, connection->stream.socket, NULL);
        rpc_stream_close(&connection->stream);
        recount(connection);
        connection->all->favoured -= connection->favoured;
        g_queue_unlink(&connection->all->open, &connection->open_link);
        make_due(connection);
    }
}

void rpc_connection_close(struct rpc_connection *connection)
{
    connection->stream.broken = true;
    make_due(connection);
}

void rpc_connection_admit(struct rpc_connection *connection)
{
    connection->admitted = true;
    connection->readable = true;
    make_due(connection);
}

void rpc_connection_favour(struct rpc_connection *connection)
{
    if (!connection->favoured && is_open(connection)) {
        connection->favoured = true;
        connection->all->favoured++;
    }
}

void rpc_connection_send(struct rpc_connection *connection, struct rpc_buffer *reply)
{
    if (connection->stream.broken) {
        rpc_buffer_free(reply);
        return;
    }
    rpc_stream_queue(&connection->stream, reply);
    make_due(connection);
}

void rpc_connection_hold(struct rpc_connection *connection, size_t cost)
{
    connection->holds++;
    connection->held_cost += cost;
    connection->all->memory += cost;
}

void rpc_connection_release(struct rpc_connection *connection, size_t cost)
{
    connection->holds--;
    connection->held_cost -= cost;
    connection->all->memory -= cost;
    make_due(connection);
}

void rpc_connection_notify(struct rpc_connection *connection, uint32_t events)
{
    if ((events & (EPOLLERR | EPOLLHUP)) != 0) {
        connection->stream.broken = true;
    }
    connection->readable = (events & EPOLLIN) != 0;
    make_due(connection);
}

/* Whatever makes this false is owed to this connection, whose turn therefore comes again. */
bool rpc_connection_has_room(const struct rpc_connection *connection)
{
    size_t owed = connection->held_cost + connection->stream.unsent_cost;
    size_t allowed = connection->all->memory < TIGHT_MEMORY ? CONNECTION_MEMORY : 1;
    return owed < allowed;
}

static bool may_take_call(const struct rpc_connection *connection)
{
    return connection->admitted && !connection->stream.broken &&
           rpc_connection_has_room(connection);
}

static void take_calls(struct rpc_connection *connection)
{
    const struct rpc_service *service = &connection->all->service;
    struct rpc_stream *stream = &connection->stream;
    size_t output_limit = stream->unsent_cost + TURN_OUTPUT;
    struct rpc_record record;
    for (unsigned calls = 0; calls < TURN_CALLS && stream->unsent_cost < output_limit; calls++) {
        if (!may_take_call(connection) || !rpc_stream_next(stream, &record)) {
            break;
        }
        service->call(service->context, connection->data, &record);
        rpc_buffer_free(record.owner);
    }
    rpc_stream_keep_input(stream);
}

static void watch(struct rpc_connection *connection)
{
    const struct rpc_stream *stream = &connection->stream;
    struct epoll_event event = {.data.ptr = connection};
    event.events |= may_take_call(connection) && !stream->ended ? EPOLLIN : 0;
    event.events |= stream->first_unsent != NULL ? EPOLLOUT : 0;
    if (event.events != connection->interest) {
        connection->interest = event.events;
        if (epoll_ctl(connection->all->poller, EPOLL_CTL_MOD, stream->socket, &event) != 0) {
            shut(connection);
        }
    }
}

static void exchange(struct rpc_connection *connection)
{
    struct rpc_connections *all = connection->all;
    struct rpc_stream *stream = &connection->stream;
    bool moved = false;
    if (connection->readable && stream->input_length == 0 && may_take_call(connection)) {
        connection->readable = false;
        moved = rpc_stream_receive(stream, all->scratch, sizeof all->scratch);
    }
    take_calls(connection);
    if (rpc_stream_send(stream) || moved) {
        g_queue_unlink(&all->open, &connection->open_link);
        g_queue_push_tail_link(&all->open, &connection->open_link);
    }
    recount(connection);
}

static bool is_finished(const struct rpc_connection *connection)
{
    const struct rpc_stream *stream = &connection->stream;
    return stream->broken ||
           (stream->ended && connection->holds == 0 && stream->first_unsent == NULL);
}

/* Connections are freed only here, so no pointer from epoll or from a queue can outlive one. */
static void take_turn(struct rpc_connection *connection)
{
    if (!is_open(connection)) {
        connection->due = false;
        if (connection->holds == 0) {
            connection->all->service.forget(connection->data);
            g_free(connection);
        }
        return;
    }
    exchange(connection);
    connection->due = false;
    if (is_finished(connection)) {
        shut(connection);
        return;
    }
    if (connection->stream.input_length > 0 && may_take_call(connection)) {
        make_due(connection);
    }
    watch(connection);
}

static void shed_memory(struct rpc_connections *all)
{
    GList *link = all->open.head;
    while (all->memory > MEMORY_MAX && link != NULL) {
        struct rpc_connection *connection = link->data;
        link = link->next;
        if (connection->counted_cost > 0) {
            log_debug("closing a stalled RPC connection to get its memory back");
            shut(connection);
        }
    }
}

bool rpc_connections_serve(struct rpc_connections *all)
{
    for (guint turns = all->due.length; turns > 0; turns--) {
        take_turn(g_queue_pop_head_link(&all->due)->data);
        shed_memory(all);
    }
    all->service.round_ended(all->service.context);
    return all->due.length > 0;
}

/* A quarter of the room is kept for newcomers, so that they have time to earn favour. */
static struct rpc_connection *least_missed(const struct rpc_connections *all)
{
    bool spares_favoured = all->open.length - all->favoured > all->limit / 4;
    GList *link = all->open.head;
    while (spares_favoured && ((struct rpc_connection *)link->data)->favoured) {
        link = link->next;
    }
    return link->data;
}

void rpc_connections_add(struct rpc_connections *all, int socket)
{
    if (all->open.length >= all->limit) {
        log_debug("closing the longest idle of %zu RPC connections", all->limit);
        shut(least_missed(all));
    }
    struct rpc_connection *connection = g_new0(struct rpc_connection, 1);
    connection->all = all;
    connection->stream.socket = socket;
    connection->open_link.data = connection;
    connection->due_link.data = connection;
    g_queue_push_tail_link(&all->open, &connection->open_link);
    connection->data = all->service.connected(all->service.context, connection, socket);
    struct epoll_event event = {.data.ptr = connection};
    if (epoll_ctl(all->poller, EPOLL_CTL_ADD, socket, &event) != 0) {
        shut(connection);
    }
}

struct rpc_connections *rpc_connections_new(int poller, size_t limit,
                                            const struct rpc_service *service)
{
    struct rpc_connections *all = g_new0(struct rpc_connections, 1);
    all->service = *service;
    all->poller = poller;
    all->limit = limit;
    return all;
}

void rpc_connections_free(struct rpc_connections *all)
{
    while (all->open.head != NULL) {
        struct rpc_connection *connection = all->open.head->data;
        rpc_stream_send(&connection->stream);
        shut(connection);
    }
    while (all->due.head != NULL) {
        take_turn(g_queue_pop_head_link(&all->due)->data);
    }
    g_free(all);
}
