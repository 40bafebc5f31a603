#include "replica/sync/channel.h"

#include "replica/sync/lookup.h"

#include <netinet/tcp.h>
#include <openssl/err.h>
#include <unistd.h>

#define LAST_FRAGMENT UINT32_C(0x80000000)
#define HANDSHAKE_TIME (10 * SECOND)
#define CHUNK_BYTES ((size_t)64 << 10)

/* A peer that asks without reading is not listened to until it has caught up. */
#define BACKLOG_MAX ((size_t)48 << 20)
#define BACKLOG_MESSAGES_MAX 65536

/* Each turn takes in this much at most, so that other links and the engine's tick get theirs. */
#define TURN_BYTES ((size_t)1 << 20)
#define TURN_MESSAGES 64

enum channel_state {
    CHANNEL_NEW,
    CHANNEL_LOOKING_UP,
    CHANNEL_CONNECTING,
    CHANNEL_SHAKING_HANDS,
    CHANNEL_OPEN,
    CHANNEL_CLOSING, /* the engine has let go of it */
    CHANNEL_ENDED,
};

struct channel {
    struct engine *engine;
    SSL_CTX *context;
    uint64_t link;
    enum channel_state state;
    char *address; /* NULL if it was accepted */
    struct key expected;
    struct lookup *lookup;
    int socket;
    SSL *session;
    int64_t deadline; /* of an accepted connection's handshake */
    bool eager;       /* there may be work that poll would not report */
    bool write_blocked;

    GQueue outbox; /* of GBytes */
    size_t backlog;
    size_t head_sent;  /* of the first message, counting its mark */
    GByteArray *chunk; /* being written */

    uint32_t mark;
    size_t mark_read;
    size_t fragment_left;
    GByteArray *message; /* being read */
};

static int64_t now(void)
{
    return environment_steady_time(&environment_system);
}

static struct channel *channel_new(struct engine *engine, SSL_CTX *context, int socket)
{
    struct channel *channel = g_new0(struct channel, 1);
    channel->engine = engine;
    channel->context = context;
    channel->socket = socket;
    channel->eager = true;
    channel->chunk = g_byte_array_new();
    channel->message = g_byte_array_new();
    return channel;
}

struct channel *channel_dial(struct engine *engine, SSL_CTX *context, uint64_t link,
                             const char *address, const struct key *expected)
{
    struct channel *channel = channel_new(engine, context, -1);
    channel->link = link;
    channel->address = g_strdup(address);
    channel->expected = *expected;
    return channel;
}

struct channel *channel_accept(struct engine *engine, SSL_CTX *context, int socket)
{
    struct channel *channel = channel_new(engine, context, socket);
    channel->state = CHANNEL_CONNECTING;
    channel->deadline = now() + HANDSHAKE_TIME;
    return channel;
}

void channel_free(struct channel *channel)
{
    g_clear_pointer(&channel->lookup, lookup_release);
    SSL_free(channel->session);
    if (channel->socket >= 0)
        close(channel->socket);
    g_queue_clear_full(&channel->outbox, (GDestroyNotify)g_bytes_unref);
    g_byte_array_unref(channel->chunk);
    g_byte_array_unref(channel->message);
    g_free(channel->address);
    g_free(channel);
}

uint64_t channel_link(const struct channel *channel)
{
    return channel->link;
}

void channel_send(struct channel *channel, GBytes *message)
{
    g_queue_push_tail(&channel->outbox, g_bytes_ref(message));
    channel->backlog += g_bytes_get_size(message);
    channel->eager |= !channel->write_blocked;
}

void channel_close(struct channel *channel)
{
    channel->state = channel->state == CHANNEL_OPEN ? CHANNEL_CLOSING : CHANNEL_ENDED;
    channel->eager = true;
}

static void fail(struct channel *channel, const char *reason)
{
    channel->state = CHANNEL_ENDED;
    engine_link_down(channel->engine, channel->link, reason);
}

/* Call it after a TLS call that did not succeed. */
static void note_setback(struct channel *channel, int result)
{
    int code = SSL_get_error(channel->session, result);
    if (code == SSL_ERROR_WANT_WRITE)
        channel->write_blocked = true;
    else if (code != SSL_ERROR_WANT_READ)
        fail(channel, tls_failure(channel->session, code));
    ERR_clear_error();
}

static void look_up(struct channel *channel)
{
    g_autoptr(GError) error = NULL;
    channel->state = CHANNEL_LOOKING_UP;
    channel->lookup = lookup_start(channel->address, &error);
    if (!channel->lookup)
        fail(channel, error->message);
}

static void start_connecting(struct channel *channel)
{
    g_autoptr(GError) error = NULL;
    struct address address;
    bool found = lookup_answer(channel->lookup, &address, &error);
    g_clear_pointer(&channel->lookup, lookup_release);
    if (!found) {
        fail(channel, error->message);
        return;
    }
    channel->state = CHANNEL_CONNECTING;
    channel->socket = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (channel->socket < 0 ||
        (connect(channel->socket, &address.any, address_length(&address)) != 0 &&
         errno != EINPROGRESS))
        fail(channel, g_strerror(errno));
}

static void start_handshake(struct channel *channel)
{
    int code = 0;
    socklen_t length = sizeof code;
    if (getsockopt(channel->socket, SOL_SOCKET, SO_ERROR, &code, &length) != 0 || code != 0) {
        fail(channel, g_strerror(code != 0 ? code : errno));
        return;
    }
    setsockopt(channel->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    channel->state = CHANNEL_SHAKING_HANDS;
    channel->eager = true;
    channel->session = tls_session_new(channel->context, channel->socket,
                                       channel->address ? &channel->expected : NULL);
    if (!channel->session)
        fail(channel, g_strerror(ENOMEM));
}

static void shake_hands(struct channel *channel)
{
    struct key key;
    int result = SSL_do_handshake(channel->session);
    if (result != 1) {
        note_setback(channel, result);
        return;
    }
    channel->state = CHANNEL_OPEN;
    channel->deadline = 0;
    channel->eager = true;
    if (!tls_peer_key(channel->session, &key))
        fail(channel, "it showed no key");
    else if (channel->address)
        engine_link_up(channel->engine, channel->link, &key);
    else
        channel->link = engine_accept(channel->engine, &key);
    if (channel->link == 0)
        channel->state = CHANNEL_ENDED;
}

/* Small messages share a TLS record and a packet. */
static void fill_chunk(struct channel *channel)
{
    while (channel->chunk->len < CHUNK_BYTES && channel->outbox.length > 0) {
        size_t length = 0;
        const uint8_t *bytes = g_bytes_get_data(g_queue_peek_head(&channel->outbox), &length);
        uint32_t mark = GUINT32_TO_BE(LAST_FRAGMENT | (uint32_t)length);
        if (channel->head_sent == 0) {
            g_byte_array_append(channel->chunk, (const uint8_t *)&mark, sizeof mark);
            channel->head_sent = sizeof mark;
        }
        size_t done = channel->head_sent - sizeof mark;
        size_t part = MIN(length - done, CHUNK_BYTES - MIN(channel->chunk->len, CHUNK_BYTES));
        if (part > 0)
            g_byte_array_append(channel->chunk, bytes + done, (guint)part);
        channel->head_sent += part;
        if (done + part == length) {
            g_bytes_unref(g_queue_pop_head(&channel->outbox));
            channel->backlog -= length;
            channel->head_sent = 0;
        }
    }
}

static void write_all(struct channel *channel)
{
    while (channel->state != CHANNEL_ENDED && !channel->write_blocked) {
        /* OpenSSL wants a write that blocked to be repeated unchanged. */
        if (channel->chunk->len == 0)
            fill_chunk(channel);
        if (channel->chunk->len == 0)
            return;
        int result = SSL_write(channel->session, channel->chunk->data, (int)channel->chunk->len);
        if (result <= 0) {
            note_setback(channel, result);
            return;
        }
        g_byte_array_set_size(channel->chunk, 0);
    }
}

static size_t read_some(struct channel *channel, void *bytes, size_t room)
{
    int result = SSL_read(channel->session, bytes, (int)room);
    if (result <= 0)
        note_setback(channel, result);
    return (size_t)MAX(result, 0);
}

static size_t read_mark(struct channel *channel)
{
    size_t count = read_some(channel, (uint8_t *)&channel->mark + channel->mark_read,
                             sizeof channel->mark - channel->mark_read);
    channel->mark_read += count;
    if (channel->mark_read < sizeof channel->mark)
        return count;
    channel->mark = GUINT32_FROM_BE(channel->mark);
    channel->fragment_left = channel->mark & ~LAST_FRAGMENT;
    size_t total = channel->message->len + channel->fragment_left;
    if (total > engine_message_limit(channel->engine, channel->link))
        fail(channel, "it sent a message that is too long");
    else
        g_byte_array_set_size(channel->message, (guint)total);
    return count;
}

static size_t read_fragment(struct channel *channel)
{
    uint8_t *end = channel->message->data + channel->message->len;
    size_t count = read_some(channel, end - channel->fragment_left, channel->fragment_left);
    channel->fragment_left -= count;
    return count;
}

static void end_fragment(struct channel *channel)
{
    channel->mark_read = 0;
    if (channel->mark & LAST_FRAGMENT) {
        g_autoptr(GByteArray) message = channel->message;
        channel->message = g_byte_array_new();
        engine_receive(channel->engine, channel->link, message->data, message->len);
    }
}

static bool is_listening(const struct channel *channel)
{
    return channel->state == CHANNEL_OPEN && channel->backlog < BACKLOG_MAX &&
           channel->outbox.length < BACKLOG_MESSAGES_MAX;
}

static void read_turn(struct channel *channel)
{
    size_t bytes = 0;
    unsigned messages = 0;
    while (is_listening(channel)) {
        if (bytes >= TURN_BYTES || messages >= TURN_MESSAGES) {
            channel->eager = true;
            break;
        }
        size_t count =
            channel->mark_read < sizeof channel->mark ? read_mark(channel) : read_fragment(channel);
        if (count == 0 || channel->state != CHANNEL_OPEN)
            break;
        bytes += count;
        if (channel->mark_read == sizeof channel->mark && channel->fragment_left == 0) {
            end_fragment(channel);
            write_all(channel);
            messages++;
        }
    }
    if (bytes > 0)
        engine_link_alive(channel->engine, channel->link);
}

int64_t channel_prepare(const struct channel *channel, struct pollfd *wait)
{
    *wait = (struct pollfd){.fd = channel->socket, .events = POLLIN};
    if (channel->state == CHANNEL_LOOKING_UP)
        wait->fd = lookup_descriptor(channel->lookup);
    else if (channel->state == CHANNEL_CONNECTING || !is_listening(channel))
        wait->events = channel->state == CHANNEL_SHAKING_HANDS ? POLLIN : POLLOUT;
    if (channel->write_blocked)
        wait->events |= POLLOUT;
    if (channel->eager)
        return 0;
    return channel->deadline != 0 ? MAX(channel->deadline - now(), 0) : INT64_MAX;
}

bool channel_advance(struct channel *channel, bool ready)
{
    if (channel->deadline != 0 && channel->deadline <= now())
        return false;
    if (!ready && !channel->eager)
        return channel->state != CHANNEL_ENDED;
    channel->eager = false;
    channel->write_blocked = false;
    errno = 0;
    switch (channel->state) {
    case CHANNEL_NEW:
        look_up(channel);
        break;
    case CHANNEL_LOOKING_UP:
        start_connecting(channel);
        break;
    case CHANNEL_CONNECTING:
        start_handshake(channel);
        break;
    case CHANNEL_SHAKING_HANDS:
        shake_hands(channel);
        break;
    case CHANNEL_OPEN:
        write_all(channel);
        read_turn(channel);
        break;
    case CHANNEL_CLOSING:
        write_all(channel);
        return false;
    case CHANNEL_ENDED:
        break;
    }
    return channel->state != CHANNEL_ENDED;
}
