/* The procedures that look up, make and remove names. */
#include "nfsd/nfs3_handlers.h"
#include "nfsd/translate.h"

nfs3_status serve_lookup(struct request *request)
{
    char name[VOLUME_NAME_MAX + 1];
    nfs3_status status = name_from_wire(&request->arguments.place.name, name);
    if (status != NFS3_OK) {
        return status;
    }
    struct found found = {0};
    struct attributes directory = {0};
    int code = volume_lookup(&request->call, request->file, name, &found, &directory);
    request->result.lookup = (nfs3_lookup_result){
        .file = handle_to_wire(request->volume, found.handle, request->result_handle),
        .attributes = after_to_wire(request, &found.attributes),
        .directory = after_to_wire(request, &directory),
    };
    return status_from_errno(code);
}

/* The arguments of every creation start with its place. */
static nfs3_status create(struct request *request, struct new_file *file,
                          const nfs3_settings *settings)
{
    char name[VOLUME_NAME_MAX + 1];
    nfs3_status status = name_from_wire(&request->arguments.place.name, name);
    if (status == NFS3_OK) {
        status = settings_from_wire(request, settings, &file->attributes);
    }
    if (status != NFS3_OK) {
        return status;
    }
    struct found found = {0};
    struct transition change = {0};
    int code = volume_create(&request->call, request->file, name, file, &found, &change);
    request->result.create = (nfs3_create_result){
        .file = {TRUE, {handle_to_wire(request->volume, found.handle, request->result_handle)}},
        .attributes = after_to_wire(request, &found.attributes),
        .directory = change_to_wire(request, &change),
    };
    return status_from_errno(code);
}

nfs3_status serve_create(struct request *request)
{
    const nfs3_create_how *how = &request->arguments.create.how;
    struct new_file file = {.type = FILE_REGULAR};
    if (how->mode == NFS3_EXCLUSIVE) {
        file.mode = CREATE_EXCLUSIVE;
        file.verifier = how->nfs3_create_how_u.verifier;
        return create(request, &file, &(nfs3_settings){0});
    }
    file.mode = how->mode == NFS3_GUARDED ? CREATE_GUARDED : CREATE_UNCHECKED;
    return create(request, &file, &how->nfs3_create_how_u.settings);
}

nfs3_status serve_mkdir(struct request *request)
{
    struct new_file file = {.type = FILE_DIRECTORY};
    return create(request, &file, &request->arguments.mkdir.settings);
}

nfs3_status serve_symlink(struct request *request)
{
    char target[VOLUME_TARGET_MAX + 1];
    nfs3_status status = target_from_wire(&request->arguments.symlink.target, target);
    if (status != NFS3_OK) {
        return status;
    }
    struct new_file file = {.type = FILE_SYMLINK, .target = target};
    return create(request, &file, &request->arguments.symlink.settings);
}

nfs3_status serve_mknod(struct request *request)
{
    const nfs3_node *node = &request->arguments.mknod.node;
    struct new_file file = {.type = (enum file_type)node->type};
    switch (node->type) {
    case NF3BLK:
    case NF3CHR:
        file.device = node->nfs3_node_u.device.number;
        return create(request, &file, &node->nfs3_node_u.device.settings);
    case NF3SOCK:
    case NF3FIFO:
        return create(request, &file, &node->nfs3_node_u.settings);
    default:
        return NFS3ERR_BADTYPE;
    }
}

typedef int removal(struct volume_call *call, struct handle directory, const char *name,
                    struct transition *change);

static nfs3_status remove_with(struct request *request, removal *remove_name)
{
    char name[VOLUME_NAME_MAX + 1];
    nfs3_status status = name_from_wire(&request->arguments.place.name, name);
    if (status != NFS3_OK) {
        return status;
    }
    struct transition change = {0};
    int code = remove_name(&request->call, request->file, name, &change);
    request->result.change = change_to_wire(request, &change);
    return status_from_errno(code);
}

nfs3_status serve_remove(struct request *request)
{
    return remove_with(request, volume_remove);
}

nfs3_status serve_rmdir(struct request *request)
{
    return remove_with(request, volume_rmdir);
}

/* It must be in the volume whose export list was checked, with no graft point between. */
static nfs3_status second_place_from_wire(const struct request *request, const nfs3_place *place,
                                          struct handle *directory, char name[VOLUME_NAME_MAX + 1])
{
    const struct exported_volume *volume = NULL;
    nfs3_status status = handle_from_wire(request->catalog, &place->directory, directory, &volume);
    if (status == NFS3_OK &&
        (volume != request->volume || directory->route != request->file.route)) {
        return NFS3ERR_XDEV;
    }
    return status != NFS3_OK ? status : name_from_wire(&place->name, name);
}

nfs3_status serve_rename(struct request *request)
{
    char from_name[VOLUME_NAME_MAX + 1];
    char to_name[VOLUME_NAME_MAX + 1];
    struct handle to;
    nfs3_status status = name_from_wire(&request->arguments.rename.from.name, from_name);
    if (status == NFS3_OK) {
        status = second_place_from_wire(request, &request->arguments.rename.to, &to, to_name);
    }
    if (status != NFS3_OK) {
        return status;
    }
    struct transition from_change = {0};
    struct transition to_change = {0};
    int code = volume_rename(&request->call, request->file, from_name, to, to_name, &from_change,
                             &to_change);
    request->result.rename.from = change_to_wire(request, &from_change);
    request->result.rename.to = change_to_wire(request, &to_change);
    return status_from_errno(code);
}

nfs3_status serve_link(struct request *request)
{
    char name[VOLUME_NAME_MAX + 1];
    struct handle directory;
    nfs3_status status =
        second_place_from_wire(request, &request->arguments.link.place, &directory, name);
    if (status != NFS3_OK) {
        return status;
    }
    struct attributes attributes = {0};
    struct transition change = {0};
    int code = volume_link(&request->call, request->file, directory, name, &attributes, &change);
    request->result.link.attributes = after_to_wire(request, &attributes);
    request->result.link.directory = change_to_wire(request, &change);
    return status_from_errno(code);
}
