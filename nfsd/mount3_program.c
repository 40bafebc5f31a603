/* The procedures of RFC 1813, section 5.2. A client hears only of volumes that it may mount. */
#include "nfsd/mount_list.h"
#include "nfsd/translate.h"

#include <string.h>

/* NULL if the path holds a NUL. Free it with g_free. */
static char *path_of(const struct request *request)
{
    const mount3_path *wire = &request->arguments.path;
    size_t length = wire->bytes.bytes_len;
    char *path = g_strndup(length > 0 ? wire->bytes.bytes_val : "", length);
    if (strlen(path) != length) {
        g_clear_pointer(&path, g_free);
    }
    return path;
}

/* MOUNT has fewer statuses than NFS. */
static nfs3_status status_of_walk(int code)
{
    return code == ESTALE ? NFS3ERR_NOENT : status_from_errno(code);
}

static nfs3_status find_directory(struct request *request, const char *path, struct found *found)
{
    path += strspn(path, "/");
    size_t length = strcspn(path, "/");
    g_autofree char *name = g_strndup(path, length);
    const struct exported_volume *volume = catalog_find_name(request->catalog, name);
    nfs3_status status = volume == NULL ? NFS3ERR_NOENT : request_enter_volume(request, volume);
    if (status == NFS3_OK) {
        status = status_of_walk(volume_walk(&request->call, name, path + length, found));
    }
    return status == NFS3_OK && found->attributes.type != FILE_DIRECTORY ? NFS3ERR_NOTDIR : status;
}

static nfs3_status serve_mount(struct request *request)
{
    static int flavors[] = {AUTH_SYS};
    g_autofree char *path = path_of(request);
    struct found found = {0};
    nfs3_status status = path == NULL ? NFS3ERR_INVAL : find_directory(request, path, &found);
    if (status != NFS3_OK) {
        return status;
    }
    nfs3_handle handle = handle_to_wire(request->volume, found.handle, request->result_handle);
    request->result.mount = (mount3_result){
        .handle = {handle.bytes.bytes_len, handle.bytes.bytes_val},
        .flavors = {G_N_ELEMENTS(flavors), flavors},
    };
    mount_list_add(request->mounts, &request->identity->address, path, request->volume->id);
    return NFS3_OK;
}

static nfs3_status serve_unmount(struct request *request)
{
    g_autofree char *path = path_of(request);
    if (path != NULL) {
        mount_list_remove(request->mounts, &request->identity->address, path);
    }
    return NFS3_OK;
}

static nfs3_status serve_unmount_all(struct request *request)
{
    mount_list_remove(request->mounts, &request->identity->address, NULL);
    return NFS3_OK;
}

/* A list in a reply. Entries that do not fit one record are left out. */
struct list {
    struct request *request;
    XDR stream;
    size_t length; /* of the whole entries */
    bool full;
};

static char *begin_list(struct list *list, struct request *request)
{
    char *bytes = request_begin_tail(request, NFS3_TRANSFER_MAX + BYTES_PER_XDR_UNIT);
    *list = (struct list){.request = request};
    xdrmem_create(&list->stream, bytes, NFS3_TRANSFER_MAX, XDR_ENCODE);
    return bytes;
}

static void put_flag(struct list *list, bool_t entry_follows)
{
    list->full = list->full || !xdr_bool(&list->stream, &entry_follows);
}

static void put_text(struct list *list, char *text, u_int limit)
{
    list->full = list->full || !xdr_string(&list->stream, &text, limit);
}

static void end_entry(struct list *list)
{
    if (!list->full) {
        list->length = xdr_getpos(&list->stream);
    }
}

static nfs3_status end_list(struct list *list, char *bytes)
{
    memset(bytes + list->length, 0, BYTES_PER_XDR_UNIT);
    request_end_tail(list->request, list->length + BYTES_PER_XDR_UNIT);
    return NFS3_OK;
}

static bool may_mount(const struct request *request, const struct exported_volume *volume)
{
    return volume != NULL && export_rules_match(volume->rules, &request->identity->host) != NULL;
}

static void put_mount(void *data, void *context)
{
    const struct mount *mount = data;
    struct list *list = context;
    if (may_mount(list->request, catalog_find_id(list->request->catalog, mount->volume))) {
        put_flag(list, TRUE);
        put_text(list, mount->host, MOUNT3_NAME_MAX);
        put_text(list, mount->path, MOUNT3_PATH_MAX);
        end_entry(list);
    }
}

static nfs3_status serve_dump(struct request *request)
{
    struct list list;
    char *bytes = begin_list(&list, request);
    mount_list_each(request->mounts, put_mount, &list);
    return end_list(&list, bytes);
}

static void put_export(struct list *list, const struct exported_volume *volume)
{
    g_autofree char *path = g_strconcat("/", volume->name, NULL);
    put_flag(list, TRUE);
    put_text(list, path, MOUNT3_PATH_MAX);
    for (guint index = 0; index < volume->rules->len; index++) {
        g_autofree char *network =
            export_rule_format(&g_array_index(volume->rules, struct export_rule, index));
        put_flag(list, TRUE);
        put_text(list, network, MOUNT3_NAME_MAX);
    }
    put_flag(list, FALSE);
    end_entry(list);
}

static nfs3_status serve_export(struct request *request)
{
    struct list list;
    char *bytes = begin_list(&list, request);
    for (size_t index = 0; index < request->catalog->count; index++) {
        if (may_mount(request, &request->catalog->volumes[index])) {
            put_export(&list, &request->catalog->volumes[index]);
        }
    }
    return end_list(&list, bytes);
}

/* In the order of their numbers. */
static const struct procedure procedures[] = {
    {.handler = serve_null},
    {.handler = serve_mount,
     .arguments = RPC_CODEC(mount3_path),
     .result = RPC_CODEC(mount3_result)},
    {.handler = serve_dump},
    {.handler = serve_unmount, .arguments = RPC_CODEC(mount3_path)},
    {.handler = serve_unmount_all},
    {.handler = serve_export},
};

const struct program mount3_program = {MOUNT3_PROGRAM, MOUNT3_VERSION, procedures,
                                       G_N_ELEMENTS(procedures)};
