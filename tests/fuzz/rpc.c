/*
 * NFS, MOUNT, NLM, NSM and the portmapper, from record marking to the reply. An input is a script
 * of calls, and a step's kind says who calls. No socket is opened.
 */
#include "nfsd/groups.h"
#include "nfsd/locks.h"
#include "nfsd/mount_list.h"
#include "nfsd/server.h"
#include "nfsd/small_cookies.h"
#include "tests/fuzz/inspection.h"
#include "tests/fuzz/peer_records.h"
#include "tests/fuzz/rpc_seeds.h"
#include "tests/fuzz/target.h"

#define STEPS_MAX 32
#define NFS_PORT 2049
#define PLAIN_HANDLE "\0\0\0\40Bny\1"
#define PLAIN_HANDLE_SIZE 32

static const struct {
    const char *address;
    uint16_t port;
    bool may_read;
    bool may_write;
} callers[CALLERS] = {
    [CALLER_ROOT] = {"127.0.0.1:700", NFS_PORT, true, true},
    [CALLER_CONFINED] = {"[::1]:7000", NFS_PORT, true, true},
    [CALLER_SQUASHED] = {"192.0.2.1:700", NFS_PORT, true, true},
    [CALLER_READER] = {"192.0.2.2:700", NFS_PORT, true, false},
    [CALLER_STRANGER] = {"[2001:db8::1]:700", NFS_PORT, false, false},
    [CALLER_DATAGRAM] = {"192.0.2.1:701", NFS_PORT, true, false},
    [CALLER_PORTMAPPER] = {"192.0.2.1:702", PORTMAP_PORT, false, false},
    [CALLER_STREAM] = {"127.0.0.1:703", NFS_PORT, true, true},
};

static struct bench *bench;
static struct identity identities[CALLERS];
static bool is_changed;

/* The linker puts these in place of the messenger, which would call clients back. */
struct messenger *__wrap_messenger_start(const struct address *address, GError **error);
bool __wrap_messenger_send(struct messenger *messenger, const struct errand *errand,
                           xdrproc_t codec, void *arguments);
void __wrap_messenger_stop(struct messenger *messenger);

struct messenger *__wrap_messenger_start(const struct address *address G_GNUC_UNUSED,
                                         GError **error G_GNUC_UNUSED)
{
    return g_malloc(1);
}

bool __wrap_messenger_send(struct messenger *messenger G_GNUC_UNUSED, const struct errand *errand,
                           xdrproc_t codec, void *arguments)
{
    struct in6_addr host = address_host(&errand->ends.far);
    assert_false(IN6_ARE_ADDR_EQUAL(&host, &identities[CALLER_STRANGER].host));
    assert_in_range(xdr_sizeof(codec, arguments), 1, RPC_DATAGRAM_MAX);
    return true;
}

void __wrap_messenger_stop(struct messenger *messenger)
{
    g_free(messenger);
}

static void close_server(void *value)
{
    struct nfsd *nfsd = value;
    locks_close(nfsd->locks);
    small_cookies_free(nfsd->cookies);
    group_cache_free(nfsd->groups);
    mount_list_free(nfsd->mounts);
    catalog_release(nfsd->catalog);
    g_free(nfsd);
}

static struct nfsd *open_server(void)
{
    const char *directory = scratch_directory();
    struct nfsd *nfsd = g_new(struct nfsd, 1);
    *nfsd = (struct nfsd){
        .site = bench->a.site,
        .address = identities[CALLER_ROOT].server,
        .mounts = mount_list_new(),
        .groups = group_cache_new(),
        .cookies = small_cookies_new(),
        .programs = {&nfs3_program, &mount3_program, &nlm4_program, &nsm_program},
    };
    nfsd->locks = locks_open(directory, &nfsd->address, 0, NULL);
    catalog_release(catalog_acquire(&nfsd->catalog, nfsd->site));
    return scratch_keep(nfsd, close_server);
}

/* Gives every handle a true tag of the volume "home", which no mutation would hit on. */
static void sign_handles(const struct nfsd *nfsd, char *bytes, size_t length)
{
    const struct exported_volume *home = catalog_find_name(nfsd->catalog, "home");
    for (size_t at = 0; at + BYTES_PER_XDR_UNIT + PLAIN_HANDLE_SIZE <= length; at++) {
        if (memcmp(bytes + at, PLAIN_HANDLE, sizeof PLAIN_HANDLE - 1) == 0) {
            char *start = bytes + at + BYTES_PER_XDR_UNIT;
            struct handle handle;
            const struct exported_volume *named = NULL;
            handle_from_wire(nfsd->catalog, &(nfs3_handle){{PLAIN_HANDLE_SIZE, start}}, &handle,
                             &named);
            char storage[HANDLE_SIZE];
            memcpy(start, handle_to_wire(home, handle, storage).bytes.bytes_val, PLAIN_HANDLE_SIZE);
        }
    }
}

/* As the dispatcher does: first without waiting, and then as a worker. */
static struct rpc_buffer *serve(struct request *request, enum rpc_caller caller)
{
    request->status = request_authorize(request);
    if (request->status == NFS3_OK || request->status == NFS3ERR_JUKEBOX) {
        request_run(request, caller == CALLER_DATAGRAM);
        is_changed |= (request->procedure->flags & CHANGES) != 0;
    }
    if (request->status == NFS3ERR_JUKEBOX) {
        request_run(request, true);
    }
    assert_null(request->call.wait);
    if (request->status == NFS3_OK && (request->procedure->flags & ON_FILE)) {
        assert_true(request->procedure->flags & CHANGES ? callers[caller].may_write
                                                        : callers[caller].may_read);
        assert_true(request->call.caller.uid != 0 ||
                    (request->identity->loopback && caller != CALLER_CONFINED));
    }
    struct rpc_buffer *reply = request_encode(request);
    request_free(request);
    return reply;
}

static void check_reply(const struct rpc_buffer *reply, const struct rpc_record *call)
{
    const char *bytes = reply->bytes + reply->start;
    size_t length = reply->end - reply->start - RPC_MARK_SIZE;
    uint32_t mark = GUINT32_TO_BE(RPC_LAST_FRAGMENT | (uint32_t)length);
    assert_true(length <= RPC_RECORD_MAX && length % BYTES_PER_XDR_UNIT == 0);
    assert_memory_equal(bytes, &mark, sizeof mark);
    assert_memory_equal(bytes + RPC_MARK_SIZE, call->bytes, sizeof(uint32_t));
    assert_null(memmem(bytes, length + RPC_MARK_SIZE, STAGE_SECRET, strlen(STAGE_SECRET)));
}

static void answer(struct nfsd *nfsd, enum rpc_caller caller, const struct rpc_record *record)
{
    struct rpc_call call;
    struct rpc_buffer *reply = NULL;
    if (rpc_decode_call(record, &call, &reply)) {
        struct request *request =
            request_new(nfsd, &identities[caller], &nfsd->catalog, &call, &reply);
        reply = request != NULL ? serve(request, caller) : reply;
    }
    if (reply != NULL) {
        check_reply(reply, record);
        rpc_buffer_free(reply);
    }
}

/* In two reads, so that a record or its mark is split. */
static void answer_stream(struct nfsd *nfsd, const char *bytes, size_t length)
{
    struct rpc_stream stream = {.socket = -1};
    for (size_t part = length / 3; length > 0 && !stream.broken; part = length) {
        stream.input = bytes;
        stream.input_length = part;
        for (struct rpc_record record; rpc_stream_next(&stream, &record);) {
            answer(nfsd, CALLER_STREAM, &record);
            rpc_buffer_free(record.owner);
        }
        bytes += part;
        length -= part;
    }
    rpc_stream_close(&stream);
}

static void take_step(struct nfsd *nfsd, enum rpc_caller caller, GBytes *operand)
{
    size_t length = 0;
    g_autofree char *bytes = g_bytes_unref_to_data(g_bytes_ref(operand), &length);
    sign_handles(nfsd, bytes, length);
    if (caller == CALLER_STREAM) {
        answer_stream(nfsd, bytes, length);
    } else {
        answer(nfsd, caller, &(struct rpc_record){bytes, length, NULL});
    }
}

static void reset(void)
{
    struct volume_options home = {
        .exports = "loopback 192.0.2.1(small_fileids) 192.0.2.2(ro,manage_gids)"};
    struct volume_options private = {.exports = "198.51.100.1"};
    stage_reset();
    assert_true(site_set_volume(bench->a.site, "home", &home, NULL));
    assert_true(site_set_volume(bench->a.site, "private", &private, NULL));
    is_changed = false;
}

static void run(const uint8_t *bytes, size_t length)
{
    if (memmem(bytes, length, STAGE_SECRET, strlen(STAGE_SECRET)) != NULL) {
        return;
    }
    if (is_changed) {
        reset();
    }
    struct nfsd *nfsd = open_server();
    uint8_t caller = 0;
    GBytes *operand = NULL;
    for (int left = STEPS_MAX; left > 0 && (operand = script_next(&bytes, &length, &caller));
         left--) {
        take_step(nfsd, caller % CALLERS, operand);
    }
    if (is_changed) {
        assert_true(site_seal(bench->a.site, NULL));
        records_at(&bench->a);
        inspect_store(&bench->a);
    }
}

static void set_up(void)
{
    bench = stage_set_up();
    reset();
    for (enum rpc_caller caller = 0; caller < CALLERS; caller++) {
        struct identity *identity = &identities[caller];
        assert_true(address_parse(callers[caller].address, &identity->address, NULL));
        identity->server = identity->address;
        address_set_port(&identity->server, callers[caller].port);
        identity->host = address_host(&identity->address);
        identity->loopback = address_is_loopback(&identity->address);
    }
    identities[CALLER_DATAGRAM].by_datagram = true;
    identities[CALLER_CONFINED].confined = true;
    identities[CALLER_CONFINED].uid = NOBODY;
    identities[CALLER_CONFINED].groups =
        scratch_keep(groups_of_user(NOBODY), (GDestroyNotify)g_array_unref);
}

static void sow(GPtrArray *seeds)
{
    rpc_sow(seeds, &bench->a);
}

const struct target target_rpc = {"rpc", sow, run, set_up, true};
