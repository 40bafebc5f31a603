#include "replica/sync/channel.h"

#include "replica/sync/framing.h"
#include "replica/sync/lookup.h"
#include "replica/sync/throttle.h"

#include <netinet/tcp.h>
#include <openssl/err.h>
#include <unistd.h>

#define HANDSHAKE_TIME (10 * SECOND)

/* A peer that asks without reading is not listened to until it has caught up. */
#define BACKLOG_MESSAGES_MAX 65536

/* Each turn takes in this much at most, so that other links and the engine's tick get theirs. */
#define TURN_BYTES ((size_t)1 << 20)
#define TURN_READS 128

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
    struct outbox outbox;
    struct inbox inbox;
    struct throttle sending;
    struct throttle receiving;
    bool write_held; /* by its throttle */
    bool read_held;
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
    if (channel->socket >= 0) {
        close(channel->socket);
    }
    outbox_clear(&channel->outbox);
    inbox_clear(&channel->inbox);
    g_free(channel->address);
    g_free(channel);
}

uint64_t channel_link(const struct channel *channel)
{
    return channel->link;
}

void channel_send(struct channel *channel, GBytes *message)
{
    outbox_push(&channel->outbox, message);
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
    if (code == SSL_ERROR_WANT_WRITE) {
        channel->write_blocked = true;
    } else if (code != SSL_ERROR_WANT_READ) {
        fail(channel, tls_failure(channel->session, code));
    }
    ERR_clear_error();
}

static void look_up(struct channel *channel)
{
    g_autoptr(GError) error = NULL;
    channel->state = CHANNEL_LOOKING_UP;
    channel->lookup = lookup_start(channel->address, &error);
    if (!channel->lookup) {
        fail(channel, error->message);
    }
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
         errno != EINPROGRESS)) {
        fail(channel, g_strerror(errno));
    }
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
    if (!channel->session) {
        fail(channel, g_strerror(ENOMEM));
    }
}

static void shake_hands(struct channel *channel)
{
    int result = SSL_do_handshake(channel->session);
    if (result != 1) {
        note_setback(channel, result);
        return;
    }
    channel->state = CHANNEL_OPEN;
    channel->deadline = 0;
    channel->eager = true;
    g_autoptr(GBytes) chain = tls_peer_keychain(channel->session);
    if (!chain) {
        fail(channel, "it showed no key");
        return;
    }
    if (channel->address) {
        engine_link_up(channel->engine, channel->link, keychain_first(chain));
    } else {
        channel->link = engine_accept(channel->engine, keychain_first(chain));
    }
    engine_link_shows(channel->engine, channel->link, chain);
    if (channel->link == 0) {
        channel->state = CHANNEL_ENDED;
    }
}

/* Room for the longest reply and half another. A stranger's messages are short. */
static size_t backlog_limit(const struct channel *channel)
{
    return engine_message_limit(channel->engine, channel->link) / 2 * 3;
}

static bool is_listening(const struct channel *channel)
{
    return channel->state == CHANNEL_OPEN &&
           (channel->outbox.bytes == 0 || channel->outbox.bytes < backlog_limit(channel)) &&
           channel->outbox.messages.length < BACKLOG_MESSAGES_MAX;
}

static void update_rates(struct channel *channel)
{
    struct rates rates;
    if (engine_link_rates(channel->engine, channel->link, &rates)) {
        channel->sending.rate = rates.send;
        channel->receiving.rate = rates.receive;
    }
}

/* NULL if there is nothing to write, or not yet. */
static const GByteArray *next_chunk(struct channel *channel)
{
    update_rates(channel);
    size_t allowance = throttle_allowance(&channel->sending, now());
    channel->write_held = allowance == 0;
    channel->outbox.chunk_limit = allowance;
    return channel->write_held ? NULL : outbox_peek(&channel->outbox);
}

static void write_all(struct channel *channel)
{
    const GByteArray *chunk = NULL;
    while (channel->state != CHANNEL_ENDED && !channel->write_blocked &&
           (chunk = next_chunk(channel)) != NULL) {
        int result = SSL_write(channel->session, chunk->data, (int)chunk->len);
        if (result <= 0) {
            note_setback(channel, result);
            return;
        }
        throttle_charge(&channel->sending, chunk->len, now());
        outbox_written(&channel->outbox);
        /* A peer that is not listened to cannot be heard, but it shows life by reading. */
        if (!is_listening(channel)) {
            engine_link_alive(channel->engine, channel->link);
        }
    }
}

/* Returns how many bytes came. A message that they complete is answered at once. */
static size_t read_once(struct channel *channel)
{
    size_t room = 0;
    void *space = inbox_space(&channel->inbox, &room);
    size_t allowance = throttle_allowance(&channel->receiving, now());
    channel->read_held = allowance == 0;
    if (channel->read_held) {
        return 0;
    }
    int result = SSL_read(channel->session, space, (int)MIN(room, allowance));
    if (result <= 0) {
        note_setback(channel, result);
        return 0;
    }
    throttle_charge(&channel->receiving, (size_t)result, now());
    g_autoptr(GByteArray) message = NULL;
    size_t limit = engine_message_limit(channel->engine, channel->link);
    if (!inbox_filled(&channel->inbox, (size_t)result, limit, &message)) {
        fail(channel, "it sent a message that is too long");
    } else if (message) {
        engine_receive(channel->engine, channel->link, message->data, message->len);
        write_all(channel);
    }
    return (size_t)result;
}

static void read_turn(struct channel *channel)
{
    size_t bytes = 0;
    size_t count = 1;
    for (unsigned reads = 0; count > 0 && is_listening(channel); reads++) {
        if (bytes >= TURN_BYTES || reads >= TURN_READS) {
            channel->eager = true;
            break;
        }
        count = read_once(channel);
        bytes += count;
    }
    if (bytes > 0) {
        engine_link_alive(channel->engine, channel->link);
    }
}

/* When a throttle lets go, or INT64_MAX. */
static int64_t held_until(const struct channel *channel)
{
    return MIN(channel->write_held ? channel->sending.open_at : INT64_MAX,
               channel->read_held ? channel->receiving.open_at : INT64_MAX);
}

int64_t channel_prepare(const struct channel *channel, struct pollfd *wait)
{
    *wait = (struct pollfd){.fd = channel->socket, .events = POLLIN};
    if (channel->state == CHANNEL_LOOKING_UP) {
        wait->fd = lookup_descriptor(channel->lookup);
    } else if (channel->state == CHANNEL_CONNECTING) {
        wait->events = POLLOUT;
    } else if (channel->state == CHANNEL_OPEN && (channel->read_held || !is_listening(channel))) {
        wait->events = 0;
    }
    if (channel->write_blocked) {
        wait->events |= POLLOUT;
    }
    /* Poll would report a hang-up again and again. */
    if (wait->events == 0) {
        wait->fd = -1;
    }
    int64_t until = channel->deadline != 0 ? channel->deadline : held_until(channel);
    if (channel->eager) {
        return 0;
    }
    return until != INT64_MAX ? MAX(until - now(), 0) : INT64_MAX;
}

bool channel_advance(struct channel *channel, bool ready)
{
    if (channel->deadline != 0 && channel->deadline <= now()) {
        return false;
    }
    if (!ready && !channel->eager && now() < held_until(channel)) {
        return channel->state != CHANNEL_ENDED;
    }
    channel->eager = false;
    channel->write_blocked = false;
    channel->read_held = false;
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
