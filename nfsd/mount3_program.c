/* The procedures of RFC 1813, section 5.2. A client hears only of volumes that it may mount. */
#include "nfsd/mount_list.h"
#include "nfsd/reply_list.h"
#include "nfsd/server.h"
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
    mount_list_add(request->nfsd->mounts, &request->identity->address, path, request->volume->id);
    return NFS3_OK;
}

static nfs3_status serve_unmount(struct request *request)
{
    g_autofree char *path = path_of(request);
    if (path != NULL) {
        mount_list_remove(request->nfsd->mounts, &request->identity->address, path);
    }
    return NFS3_OK;
}

static nfs3_status serve_unmount_all(struct request *request)
{
    mount_list_remove(request->nfsd->mounts, &request->identity->address, NULL);
    return NFS3_OK;
}

static bool may_mount(const struct request *request, const struct exported_volume *volume)
{
    return volume != NULL && export_rules_match(volume->rules, &request->identity->host) != NULL;
}

static void put_mount(void *data, void *context)
{
    const struct mount *mount = data;
    struct reply_list *list = context;
    if (may_mount(list->request, catalog_find_id(list->request->catalog, mount->volume))) {
        reply_list_flag(list, TRUE);
        reply_list_text(list, mount->host, MOUNT3_NAME_MAX);
        reply_list_text(list, mount->path, MOUNT3_PATH_MAX);
        reply_list_end_entry(list);
    }
}

static nfs3_status serve_dump(struct request *request)
{
    struct reply_list list;
    reply_list_begin(&list, request);
    mount_list_each(request->nfsd->mounts, put_mount, &list);
    return reply_list_end(&list);
}

static void put_export(struct reply_list *list, const struct exported_volume *volume)
{
    g_autofree char *path = g_strconcat("/", volume->name, NULL);
    reply_list_flag(list, TRUE);
    reply_list_text(list, path, MOUNT3_PATH_MAX);
    for (guint index = 0; index < volume->rules->len; index++) {
        g_autofree char *network =
            export_rule_format(&g_array_index(volume->rules, struct export_rule, index));
        reply_list_flag(list, TRUE);
        reply_list_text(list, network, MOUNT3_NAME_MAX);
    }
    reply_list_flag(list, FALSE);
    reply_list_end_entry(list);
}

static nfs3_status serve_export(struct request *request)
{
    struct reply_list list;
    reply_list_begin(&list, request);
    for (size_t index = 0; index < request->catalog->count; index++) {
        if (may_mount(request, &request->catalog->volumes[index])) {
            put_export(&list, &request->catalog->volumes[index]);
        }
    }
    return reply_list_end(&list);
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
