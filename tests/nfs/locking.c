#include "tests/nfs/locking.h"

#include <nfsc/libnfs-raw-portmap.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#define PATIENCE_MILLISECONDS 120000
#define CALL_HEADER_WORDS 10
#define MESSAGE_OFFSET (NLM4_TEST_MSG - NLM4_TEST)

/* The latest call from the server. */
static struct {
    uint32_t xid;
    struct address sender;
} latest;

struct served serve_locks(void)
{
    struct daemon *daemon = daemon_new("a");
    daemon_add_arguments(daemon, "--set", "nfs.locks=yes");
    daemon_add_arguments(daemon, "--nfs", scratch_printf("0.0.0.0:%d", daemon->nfs_port));
    assert_int_equal(g_mkdir_with_parents(daemon->directory, 0700), 0);
    scratch_write(daemon->directory, "banyan.conf", "[nfs]\ngrace = 1h\n", -1);
    return serve_home(daemon);
}

static char *last_reload(const struct daemon *daemon)
{
    return strstr(daemon_log(daemon), "reloaded the settings");
}

void end_grace(struct daemon *daemon)
{
    scratch_write(daemon->directory, "banyan.conf", "[nfs]\ngrace = 0\n", -1);
    daemon_signal(daemon, SIGHUP);
    WAIT_UNTIL(last_reload(daemon) != NULL);
    scratch_write(daemon->directory, "banyan.conf", "[nfs]\ngrace = 1h\n", -1);
}

struct locker *locker_new(const struct served *served, const char *host, nfs_fh3 file)
{
    struct locker *locker = scratch_keep(g_new(struct locker, 1), g_free);
    *locker = (struct locker){
        .name = "client",
        .file = file,
        .process = 1,
        .state = 1,
        .host = host,
        .sockets = {raw_datagram_socket(host, PMAP_PORT), raw_datagram_socket(host, 0)},
        .asked = scratch_keep(g_hash_table_new(NULL, NULL), (GDestroyNotify)g_hash_table_unref),
    };
    locker_reconnect(locker, served);
    return locker;
}

void locker_reconnect(struct locker *locker, const struct served *served)
{
    locker->raw = raw_connect_between(locker->host, "127.0.0.1", served->daemon->nfs_port);
}

static void reply(int socket, uint32_t xid, const struct address *to, uint32_t first,
                  const uint32_t *second)
{
    uint32_t words[] = {htonl(xid), htonl(REPLY), 0, 0, 0, 0, htonl(first), 0};
    words[7] = second != NULL ? htonl(*second) : 0;
    size_t length = sizeof words - (second != NULL ? 0 : sizeof(uint32_t));
    assert_int_equal(sendto(socket, words, length, 0, &to->any, address_length(to)), length);
}

void answer_offer(struct locker *locker, nlmstat4 status)
{
    reply(locker->sockets[1], latest.xid, &latest.sender, 0, &(uint32_t){status});
}

/* Each question is answered once, so each call comes once however slow the machine is. */
static void name_port(struct locker *locker)
{
    struct address sender;
    struct address own;
    GByteArray *question = raw_receive_datagram(locker->sockets[0], &sender);
    assert_int_equal(raw_word(question, 3), PMAP_PROGRAM);
    assert_true(address_of_socket(locker->sockets[1], &own));
    if (g_hash_table_add(locker->asked, GUINT_TO_POINTER(raw_word(question, 0)))) {
        reply(locker->sockets[0], raw_word(question, 0), &sender, address_port(&own), NULL);
    }
}

void *await_call(struct locker *locker, uint32_t program, uint32_t procedure, zdrproc_t codec,
                 size_t size)
{
    struct pollfd sources[] = {{locker->sockets[0], POLLIN, 0}, {locker->sockets[1], POLLIN, 0}};
    int64_t deadline = g_get_monotonic_time() + PATIENCE_MILLISECONDS * G_TIME_SPAN_MILLISECOND;
    while (poll(sources, 2, PATIENCE_MILLISECONDS) > 0 && sources[1].revents == 0) {
        assert_true(g_get_monotonic_time() < deadline);
        name_port(locker);
    }
    GByteArray *call = raw_receive_datagram(locker->sockets[1], &latest.sender);
    latest.xid = raw_word(call, 0);
    assert_int_equal(raw_word(call, 3), program);
    assert_int_equal(raw_word(call, 5), procedure);
    return raw_decode_from(call, CALL_HEADER_WORDS, codec, size);
}

static nlm4_lock range(const struct locker *locker, uint64_t offset, uint64_t length)
{
    return (nlm4_lock){
        .caller_name = (char *)locker->name,
        .fh.data = {locker->file.data.data_len, locker->file.data.data_val},
        .oh = "owner",
        .svid = locker->process,
        .l_offset = offset,
        .l_len = length,
    };
}

static const nlm_cookie cookie = {{6, "cookie"}};

/* Every result starts as that of LOCK does. */
static void *ask(struct locker *locker, unsigned how, uint32_t procedure, zdrproc_t codec,
                 void *arguments)
{
    zdrproc_t result_codec =
        procedure == NLM4_TEST ? ZDR_CODEC(NLM4_TESTres) : ZDR_CODEC(NLM4_LOCKres);
    procedure += how & BY_MESSAGE ? MESSAGE_OFFSET : 0;
    GByteArray *answer = raw_exchange(
        locker->raw, raw_pack(locker->raw, NLM_PROGRAM, NLM_V4, procedure, codec, arguments));
    NLM4_LOCKres *result = how & BY_MESSAGE
                               ? await_call(locker, NLM_PROGRAM, procedure + MESSAGE_OFFSET,
                                            result_codec, sizeof(NLM4_TESTres))
                               : raw_decode(answer, result_codec, sizeof(NLM4_TESTres));
    assert_int_equal(result->cookie.data.data_len, cookie.data.data_len);
    assert_memory_equal(result->cookie.data.data_val, cookie.data.data_val, cookie.data.data_len);
    return result;
}

nlmstat4 lock(struct locker *locker, unsigned how, uint64_t offset, uint64_t length)
{
    NLM4_LOCKargs arguments = {cookie,
                               (how & BLOCKING) != 0,
                               how & EXCLUSIVE_LOCK,
                               range(locker, offset, length),
                               (how & RECLAIMING) != 0,
                               locker->state};
    const NLM4_LOCKres *result = ask(locker, how, NLM4_LOCK, ZDR_CODEC(NLM4_LOCKargs), &arguments);
    return result->status;
}

nlmstat4 unlock(struct locker *locker, unsigned how, uint64_t offset, uint64_t length)
{
    NLM4_UNLOCKargs arguments = {cookie, range(locker, offset, length)};
    const NLM4_LOCKres *result =
        ask(locker, how, NLM4_UNLOCK, ZDR_CODEC(NLM4_UNLOCKargs), &arguments);
    return result->status;
}

void lock_and_unlock_at_once(struct locker *locker)
{
    struct raw *raw = locker->raw;
    NLM4_LOCKargs taking = {cookie, FALSE, TRUE, range(locker, 0, 0), FALSE, locker->state};
    NLM4_UNLOCKargs giving = {cookie, range(locker, 0, 0)};
    const GByteArray *calls[] = {
        raw_pack(raw, NLM_PROGRAM, NLM_V4, NLM4_LOCK, ZDR_CODEC(NLM4_LOCKargs), &taking),
        raw_pack(raw, NLM_PROGRAM, NLM_V4, NLM4_UNLOCK, ZDR_CODEC(NLM4_UNLOCKargs), &giving),
    };
    g_autoptr(GByteArray) packet = g_byte_array_new();
    for (size_t index = 0; index < G_N_ELEMENTS(calls); index++) {
        raw_put_word(packet, LAST_FRAGMENT | calls[index]->len);
        g_byte_array_append(packet, calls[index]->data, calls[index]->len);
    }
    raw_send_bytes(raw, packet->data, packet->len);
    raw_receive(raw);
    raw_receive(raw);
}

nlmstat4 cancel(struct locker *locker, unsigned how, uint64_t offset, uint64_t length)
{
    NLM4_CANCargs arguments = {cookie, TRUE, how & EXCLUSIVE_LOCK, range(locker, offset, length)};
    const NLM4_LOCKres *result =
        ask(locker, how, NLM4_CANCEL, ZDR_CODEC(NLM4_CANCargs), &arguments);
    return result->status;
}

nlm4_testreply probe(struct locker *locker, unsigned how, uint64_t offset, uint64_t length)
{
    NLM4_TESTargs arguments = {cookie, how & EXCLUSIVE_LOCK, range(locker, offset, length)};
    const NLM4_TESTres *result = ask(locker, how, NLM4_TEST, ZDR_CODEC(NLM4_TESTargs), &arguments);
    return result->reply;
}

/* libnfs has the share alone: an empty cookie goes before it, and "no reclaim" after. */
static uint32_t zdr_share_arguments(ZDR *stream, nlm4_share *arguments)
{
    return zdr_u_int(stream, &(uint32_t){0}) && zdr_nlm4_share(stream, arguments) &&
           zdr_u_int(stream, &(uint32_t){FALSE});
}

nlmstat4 share(struct locker *locker, uint32_t procedure, uint32_t access, uint32_t deny)
{
    nlm4_lock whole = range(locker, 0, 0);
    nlm4_share arguments = {whole.caller_name, whole.fh, whole.oh, deny, access};
    GByteArray *answer =
        raw_exchange(locker->raw, raw_pack(locker->raw, NLM_PROGRAM, NLM_V4, procedure,
                                           ZDR_CODEC(share_arguments), &arguments));
    assert_int_equal(answer->len, 9 * sizeof(uint32_t));
    return raw_word(answer, 7);
}

void tell_restart(struct locker *locker, uint32_t program, uint32_t version, uint32_t procedure)
{
    NSM1_NOTIFYargs arguments = {(char *)locker->name, locker->state};
    raw_decode(raw_exchange(locker->raw, raw_pack(locker->raw, program, version, procedure,
                                                  ZDR_CODEC(NSM1_NOTIFYargs), &arguments)),
               NULL, 0);
}
