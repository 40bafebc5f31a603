#include "tests/fuzz/rpc_seeds.h"

#include "nfsd/request.h"
#include "tests/fuzz/target.h"

#define CALL_BYTES_MAX 1024
#define TEXT(string)                                                                               \
    {                                                                                              \
        {                                                                                          \
            sizeof(string) - 1, (string)                                                           \
        }                                                                                          \
    }

struct props {
    nfs3_handle directory;
    nfs3_handle file;
};

static nfs3_handle handle_of(const struct end *end, const char *path)
{
    return handle_to_wire(&(struct exported_volume){0}, stage_find(end, "home", path).handle,
                          scratch_keep(g_malloc(HANDLE_SIZE), g_free));
}

/* Arguments that fit, by the codec that a procedure's row names. */
static union arguments arguments_for(xdrproc_t codec, const struct props *props)
{
    nfs3_handle file = props->file;
    nfs3_place old = {props->directory, TEXT("f")};
    nfs3_place new = {props->directory, TEXT("e")};
    nfs3_settings all = {{TRUE, {04755}},
                         {TRUE, {0}},
                         {TRUE, {7}},
                         {TRUE, {3}},
                         {.how = NFS3_SET_TO_SERVER_TIME},
                         {NFS3_SET_TO_CLIENT_TIME, {{5, 6}}}};
    nlm4_cookie cookie = TEXT("cookie01");
    nlm4_range_lock lock = {
        {TEXT("host"), {file.bytes.bytes_len, file.bytes.bytes_val}, TEXT("owner")}, 1, 2, 9};
    const struct {
        xdrproc_t codec;
        union arguments arguments;
    } rows[] = {
        {RPC_CODEC(nfs3_handle), {.file = file}},
        {RPC_CODEC(nfs3_place), {.place = old}},
        {RPC_CODEC(nfs3_range), {.range = {file, 1, 100}}},
        {RPC_CODEC(nfs3_setattr_arguments), {.setattr = {.file = file, .settings = all}}},
        {RPC_CODEC(nfs3_access_arguments), {.access = {file, 0x3f}}},
        {RPC_CODEC(nfs3_write_arguments), {.write = {file, 65534, 4, NFS3_FILE_SYNC, 4}}},
        {RPC_CODEC(nfs3_create_arguments), {.create = {new, {NFS3_GUARDED, {all}}}}},
        {RPC_CODEC(nfs3_mkdir_arguments), {.mkdir = {.place = new}}},
        {RPC_CODEC(nfs3_symlink_arguments), {.symlink = {.place = new, .target = TEXT("../f")}}},
        {RPC_CODEC(nfs3_mknod_arguments), {.mknod = {new, {.type = NF3CHR}}}},
        {RPC_CODEC(nfs3_rename_arguments), {.rename = {old, new}}},
        {RPC_CODEC(nfs3_link_arguments), {.link = {file, new}}},
        {RPC_CODEC(nfs3_readdir_arguments), {.readdir = {props->directory, 0, 0, 512}}},
        {RPC_CODEC(nfs3_readdirplus_arguments),
         {.readdirplus = {props->directory, 1, 0, 512, 2048}}},
        {RPC_CODEC(mount3_path), {.path = TEXT("/home/d")}},
        {RPC_CODEC(portmap_mapping), {.mapping = {NFS3_PROGRAM, 3, IPPROTO_TCP, 0}}},
        {RPC_CODEC(portmap_binding), {.binding = {NLM4_PROGRAM, 4, "udp", "", "owner"}}},
        {RPC_CODEC(nlm4_test_arguments), {.test = {cookie, TRUE, lock}}},
        {RPC_CODEC(nlm4_lock_arguments), {.lock = {cookie, TRUE, TRUE, lock, FALSE, 3}}},
        {RPC_CODEC(nlm4_cancel_arguments), {.cancel = {cookie, TRUE, TRUE, lock}}},
        {RPC_CODEC(nlm4_unlock_arguments), {.unlock = {cookie, lock}}},
        {RPC_CODEC(nlm4_share_arguments), {.share = {cookie, lock.subject, 3, 3, FALSE}}},
        {RPC_CODEC(nlm4_result), {.granted = {cookie, NLM4_GRANTED}}},
        {RPC_CODEC(nsm_change), {.restart = {TEXT("host"), 5}}},
        {RPC_CODEC(nlm4_text), {.restart = {TEXT("host"), 5}}},
        {RPC_CODEC(void), {.file = file}},
        {NULL, {.file = file}},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(rows); index++) {
        if (rows[index].codec == codec) {
            return rows[index].arguments;
        }
    }
    test_fail("a procedure has no seed; add its arguments here");
}

static void add_call(GByteArray *script, enum rpc_caller caller, const struct program *program,
                     uint32_t number, const struct props *props)
{
    const struct procedure *procedure = &program->procedures[number];
    union arguments arguments = arguments_for(procedure->arguments, props);
    /* Two record marks, the first of an empty fragment. Then the header, and one group. */
    uint32_t words[] = {0,
                        0,
                        1,
                        CALL,
                        RPC_MSG_VERSION,
                        program->number,
                        program->version,
                        number,
                        AUTH_UNIX,
                        24,
                        0,
                        0,
                        0,
                        0,
                        1,
                        7,
                        AUTH_NONE,
                        0};
    uint32_t bytes[CALL_BYTES_MAX / sizeof(uint32_t)];
    XDR stream;
    xdrmem_create(&stream, (char *)bytes, sizeof bytes, XDR_ENCODE);
    xdr_vector(&stream, (char *)words, G_N_ELEMENTS(words), sizeof *words, RPC_CODEC(uint32_t));
    assert_true(procedure->arguments == NULL || procedure->arguments(&stream, &arguments));
    xdr_opaque(&stream, "data", procedure->flags & TAKES_DATA ? 4 : 0);
    size_t length = xdr_getpos(&stream) - 2 * RPC_MARK_SIZE;
    bytes[1] = GUINT32_TO_BE(RPC_LAST_FRAGMENT | (uint32_t)length);
    size_t marks = caller == CALLER_STREAM ? 2 : 0;
    script_add(script, caller, bytes + 2 - marks, length + marks * RPC_MARK_SIZE);
}

/* A lock's procedures have little to do unless another client holds one and a third waits. */
static void sow_program(GPtrArray *seeds, const struct program *program, enum rpc_caller caller,
                        const struct props *props)
{
    for (uint32_t number = 0; number < program->procedure_count; number++) {
        if (program->procedures[number].handler == NULL) {
            continue;
        }
        GByteArray *script = g_byte_array_new();
        if (program == &nlm4_program || program == &nsm_program) {
            add_call(script, CALLER_ROOT, &nlm4_program, NLM4_LOCK, props);
            add_call(script, CALLER_SQUASHED, &nlm4_program, NLM4_LOCK_MSG, props);
        }
        add_call(script, caller, program, number, props);
        seed_take_script(seeds, script);
    }
}

void rpc_sow(GPtrArray *seeds, const struct end *end)
{
    struct props plain = {handle_of(end, "/"), handle_of(end, "/f")};
    const struct props others[] = {
        {handle_of(end, "/d"), handle_of(end, "/l")},
        {handle_of(end, "/.banyan/history"), handle_of(end, "/.banyan/conflicts.log")},
        {handle_of(end, "/.banyan/orphanage"), handle_of(end, "/f.conflict-b")},
        {handle_of(end, "/.banyan/resolvers"), handle_of(end, "/.banyan/orphanage/o")},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(others); index++) {
        sow_program(seeds, &nfs3_program, index % 2 ? CALLER_SQUASHED : CALLER_STREAM,
                    &others[index]);
    }
    for (enum rpc_caller caller = CALLER_ROOT; caller <= CALLER_DATAGRAM; caller++) {
        sow_program(seeds, &nfs3_program, caller, &plain);
        sow_program(seeds, &mount3_program, caller, &plain);
        sow_program(seeds, &nlm4_program, caller, &plain);
        sow_program(seeds, &nsm_program, caller, &plain);
    }
    for (const struct program *const *program = portmap_programs; *program != NULL; program++) {
        sow_program(seeds, *program, CALLER_PORTMAPPER, &plain);
    }
}
