#include "tests/nfs/raw.h"

#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#define PATIENCE_SECONDS 120
#define ARGUMENTS_MAX (2 * MEBIBYTE)
#define ACCEPTED_HEADER_WORDS 6

static struct address address_of(const char *host, int port)
{
    struct address address;
    const char *format = strchr(host, ':') != NULL ? "[%s]:%d" : "%s:%d";
    assert_true(address_parse(scratch_printf(format, host, port), &address, NULL));
    return address;
}

void raw_close(struct raw *raw)
{
    if (raw->socket >= 0) {
        close(raw->socket);
    }
    raw->socket = -1;
}

static void release_raw(void *value)
{
    raw_close(value);
    g_free(value);
}

struct raw *raw_connect_between(const char *source, const char *host, int port)
{
    static uint32_t connections;
    struct address server = address_of(host, port);
    struct raw *raw = scratch_keep(g_new0(struct raw, 1), release_raw);
    raw->socket = socket(server.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    raw->xid = ++connections << 20;
    raw->flavor = AUTH_UNIX;
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(raw->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(raw->socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(raw->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (source != NULL) {
        struct address own = address_of(source, 0);
        assert_int_equal(bind(raw->socket, &own.any, address_length(&own)), 0);
    }
    assert_int_equal(connect(raw->socket, &server.any, address_length(&server)), 0);
    return raw;
}

struct raw *raw_connect(int port)
{
    return raw_connect_between(NULL, "127.0.0.1", port);
}

void raw_put_word(GByteArray *record, uint32_t word)
{
    word = htonl(word);
    g_byte_array_append(record, (const guint8 *)&word, sizeof word);
}

void raw_set_word(GByteArray *record, size_t index, uint32_t word)
{
    assert_true((index + 1) * sizeof word <= record->len);
    word = htonl(word);
    memcpy(record->data + index * sizeof word, &word, sizeof word);
}

uint32_t raw_word(const GByteArray *record, size_t index)
{
    uint32_t word = 0;
    assert_true((index + 1) * sizeof word <= record->len);
    memcpy(&word, record->data + index * sizeof word, sizeof word);
    return ntohl(word);
}

static GByteArray *new_record(void)
{
    return scratch_keep(g_byte_array_new(), (GDestroyNotify)g_byte_array_unref);
}

static void put_credential(const struct raw *raw, GByteArray *record)
{
    raw_put_word(record, raw->flavor);
    if (raw->flavor != AUTH_UNIX) {
        raw_put_word(record, 0);
        return;
    }
    /* A stamp and an empty machine name come first. */
    uint32_t start[] = {0, 0, raw->uid, raw->gid, raw->group_count};
    raw_put_word(record, sizeof start + raw->group_count * sizeof(uint32_t));
    for (size_t index = 0; index < G_N_ELEMENTS(start); index++) {
        raw_put_word(record, start[index]);
    }
    for (size_t index = 0; index < raw->group_count; index++) {
        raw_put_word(record, raw->groups[index]);
    }
}

GByteArray *raw_pack(struct raw *raw, uint32_t program, uint32_t version, uint32_t procedure,
                     zdrproc_t codec, void *arguments)
{
    static char encoded[ARGUMENTS_MAX];
    GByteArray *record = new_record();
    uint32_t start[] = {++raw->xid, CALL, RPC_MSG_VERSION, program, version, procedure};
    for (size_t index = 0; index < G_N_ELEMENTS(start); index++) {
        raw_put_word(record, start[index]);
    }
    put_credential(raw, record);
    raw_put_word(record, AUTH_NONE);
    raw_put_word(record, 0);
    if (codec != NULL) {
        ZDR stream;
        zdrmem_create(&stream, encoded, sizeof encoded, ZDR_ENCODE);
        assert_true(codec(&stream, arguments));
        g_byte_array_append(record, (const guint8 *)encoded, zdr_getpos(&stream));
    }
    return record;
}

static void send_all(struct raw *raw, const char *bytes, size_t length, int flags)
{
    while (length > 0) {
        ssize_t count = send(raw->socket, bytes, length, MSG_NOSIGNAL | flags);
        if (count < 0) {
            test_fail("cannot send: %s", g_strerror(errno));
        }
        bytes += count;
        length -= (size_t)count;
    }
}

void raw_send_bytes(struct raw *raw, const void *bytes, size_t length)
{
    send_all(raw, bytes, length, 0);
}

void raw_send(struct raw *raw, const GByteArray *record)
{
    uint32_t mark = htonl(LAST_FRAGMENT | record->len);
    send_all(raw, (const char *)&mark, sizeof mark, record->len > 0 ? MSG_MORE : 0);
    raw_send_bytes(raw, record->data, record->len);
}

static bool receive_all(struct raw *raw, void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = recv(raw->socket, (char *)bytes + done, length - done, 0);
        if (count == 0 || (count < 0 && errno == ECONNRESET)) {
            return false;
        }
        if (count < 0) {
            test_fail("no reply: %s", g_strerror(errno));
        }
        done += (size_t)count;
    }
    return true;
}

GByteArray *raw_try_receive(struct raw *raw)
{
    uint32_t mark = 0;
    if (!receive_all(raw, &mark, sizeof mark)) {
        return NULL;
    }
    assert_true((ntohl(mark) & LAST_FRAGMENT) != 0);
    GByteArray *reply = g_byte_array_set_size(new_record(), ntohl(mark) & ~LAST_FRAGMENT);
    return receive_all(raw, reply->data, reply->len) ? reply : NULL;
}

GByteArray *raw_receive(struct raw *raw)
{
    GByteArray *reply = raw_try_receive(raw);
    if (reply == NULL) {
        test_fail("the server closed the connection");
    }
    return reply;
}

GByteArray *raw_exchange(struct raw *raw, const GByteArray *record)
{
    raw_send(raw, record);
    GByteArray *reply = raw_receive(raw);
    assert_int_equal(raw_word(reply, 0), raw_word(record, 0));
    return reply;
}

bool raw_has_input(const struct raw *raw)
{
    return poll(&(struct pollfd){.fd = raw->socket, .events = POLLIN}, 1, 0) > 0;
}

static void release_stream(void *value)
{
    zdr_destroy(value);
    g_free(value);
}

void *raw_decode(const GByteArray *reply, zdrproc_t codec, size_t size)
{
    static const uint32_t accepted[] = {REPLY, MSG_ACCEPTED, AUTH_NONE, 0, SUCCESS};
    for (size_t index = 0; index < G_N_ELEMENTS(accepted); index++) {
        assert_int_equal(raw_word(reply, index + 1), accepted[index]);
    }
    return raw_decode_from(reply, ACCEPTED_HEADER_WORDS, codec, size);
}

void *raw_decode_from(const GByteArray *record, size_t words, zdrproc_t codec, size_t size)
{
    uint32_t length = record->len - words * sizeof(uint32_t);
    void *result = scratch_keep(g_malloc0(size), g_free);
    ZDR *stream = scratch_keep(g_new0(ZDR, 1), release_stream);
    zdrmem_create(stream, (char *)record->data + record->len - length, length, ZDR_DECODE);
    assert_true(codec == NULL || codec(stream, result));
    assert_int_equal(zdr_getpos(stream), length);
    return result;
}

void *raw_succeeded(void *result, const char *where)
{
    if (*(nfsstat3 *)result != NFS3_OK) {
        test_fail("%s: status %d", where, *(nfsstat3 *)result);
    }
    return result;
}

int raw_datagram_socket(const char *host, int port)
{
    struct address own = address_of(host, port);
    struct raw *raw = scratch_keep(g_new0(struct raw, 1), release_raw);
    raw->socket = socket(own.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(raw->socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    assert_int_equal(bind(raw->socket, &own.any, address_length(&own)), 0);
    return raw->socket;
}

GByteArray *raw_receive_datagram(int socket, struct address *sender)
{
    static guint8 bytes[UINT16_MAX];
    ssize_t length =
        recvfrom(socket, bytes, sizeof bytes, 0, &sender->any, &(socklen_t){sizeof *sender});
    if (length < 0) {
        test_fail("no datagram: %s", g_strerror(errno));
    }
    return g_byte_array_append(new_record(), bytes, (guint)length);
}
