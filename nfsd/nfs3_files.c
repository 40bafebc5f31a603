/* The procedures that act on one file. */
#include "nfsd/nfs3_handlers.h"
#include "nfsd/translate.h"

#include <string.h>
#include <unistd.h>

#define TRANSFER_MULTIPLE 4096

nfs3_status serve_getattr(struct request *request)
{
    struct attributes attributes = {0};
    int code = volume_getattr(&request->call, request->file, &attributes);
    request->result.attributes = attributes_to_wire(request, &attributes);
    return status_from_errno(code);
}

nfs3_status serve_setattr(struct request *request)
{
    const nfs3_setattr_arguments *arguments = &request->arguments.setattr;
    struct new_attributes set = {0};
    nfs3_status status = settings_from_wire(request, &arguments->settings, &set);
    if (status != NFS3_OK) {
        return status;
    }
    int64_t ctime = time_from_wire(arguments->guard.nfs3_guard_u.ctime);
    struct transition change = {0};
    int code = volume_setattr(&request->call, request->file, &set,
                              arguments->guard.check ? &ctime : NULL, &change);
    request->result.change = change_to_wire(request, &change);
    return status_from_errno(code);
}

static unsigned access_to_wire(int allowed, enum file_type type)
{
    unsigned granted = (allowed & R_OK) != 0 ? ACCESS3_READ : 0;
    bool writes = (allowed & W_OK) != 0;
    bool executes = (allowed & X_OK) != 0;
    if (type == FILE_DIRECTORY) {
        granted |= executes ? ACCESS3_LOOKUP : 0;
        granted |= writes && executes ? ACCESS3_MODIFY | ACCESS3_EXTEND | ACCESS3_DELETE : 0;
    } else {
        granted |= executes ? ACCESS3_EXECUTE : 0;
        granted |= writes ? ACCESS3_MODIFY | ACCESS3_EXTEND : 0;
    }
    return granted;
}

nfs3_status serve_access(struct request *request)
{
    struct attributes attributes = {0};
    int allowed = 0;
    int code = volume_access(&request->call, request->file, &allowed, &attributes);
    /* Writing to a device or a pipe happens at the client, and changes nothing here. */
    if (request->terms->read_only &&
        (attributes.type == FILE_REGULAR || attributes.type == FILE_DIRECTORY)) {
        allowed &= ~W_OK;
    }
    request->result.access = (nfs3_access_result){
        .attributes = after_to_wire(request, &attributes),
        .granted = access_to_wire(allowed, attributes.type) & request->arguments.access.wanted,
    };
    return status_from_errno(code);
}

nfs3_status serve_readlink(struct request *request)
{
    struct attributes attributes = {0};
    g_autofree char *target = NULL;
    int code = volume_readlink(&request->call, request->file, &target, &attributes);
    request->result.readlink.attributes = after_to_wire(request, &attributes);
    if (code == 0) {
        size_t length = strlen(target);
        memcpy(request_begin_tail(request, length + 1), target, length + 1);
        request_end_tail(request, length);
        request->result.readlink.length = (u_int)length;
    }
    return status_from_errno(code);
}

nfs3_status serve_read(struct request *request)
{
    uint64_t offset = request->arguments.range.offset;
    size_t count = MIN(request->arguments.range.count, NFS3_TRANSFER_MAX);
    struct attributes attributes = {0};
    char *data = request_begin_tail(request, count);
    int code = volume_read(&request->call, request->file, offset, data, &count, &attributes);
    request->result.read = (nfs3_read_result){
        .attributes = after_to_wire(request, &attributes),
        .count = (u_int)count,
        .eof = offset >= attributes.size || count >= attributes.size - offset,
        .length = (u_int)count,
    };
    request_end_tail(request, code == 0 ? count : 0);
    return status_from_errno(code);
}

nfs3_status serve_write(struct request *request)
{
    const nfs3_write_arguments *arguments = &request->arguments.write;
    if (arguments->count != arguments->length || (unsigned)arguments->stability > NFS3_FILE_SYNC) {
        return NFS3ERR_INVAL;
    }
    bool stable = arguments->stability != NFS3_UNSTABLE;
    uint64_t verifier = volume_write_verifier(request->call.site);
    struct transition change = {0};
    int code = volume_write(&request->call, request->file, arguments->offset, request->data,
                            arguments->count, stable, &change);
    request->result.write = (nfs3_write_result){
        .change = change_to_wire(request, &change),
        .count = arguments->count,
        .stability = stable ? NFS3_FILE_SYNC : NFS3_UNSTABLE,
        .verifier = verifier,
    };
    return status_from_errno(code);
}

/* The whole file is committed, whatever the range. */
nfs3_status serve_commit(struct request *request)
{
    struct transition change = {0};
    int code = volume_commit(&request->call, request->file, &change);
    request->result.commit.change = change_to_wire(request, &change);
    request->result.commit.verifier = volume_write_verifier(request->call.site);
    return status_from_errno(code);
}

static int describe(struct request *request, nfs3_after *wire)
{
    struct attributes attributes = {0};
    int code = volume_getattr(&request->call, request->file, &attributes);
    *wire = after_to_wire(request, &attributes);
    return code;
}

nfs3_status serve_fsstat(struct request *request)
{
    struct volume_space space = {0};
    int code = volume_space(&request->call, request->file, &space);
    nfs3_fsstat_result *result = &request->result.fsstat;
    *result = (nfs3_fsstat_result){
        .total_bytes = space.total_bytes,
        .free_bytes = space.free_bytes,
        .available_bytes = space.free_bytes,
        .total_files = space.total_files,
        .free_files = space.free_files,
        .available_files = space.free_files,
    };
    return status_from_errno(code != 0 ? code : describe(request, &result->attributes));
}

nfs3_status serve_fsinfo(struct request *request)
{
    nfs3_transfer_sizes sizes = {NFS3_TRANSFER_MAX, NFS3_TRANSFER_MAX, TRANSFER_MULTIPLE};
    request->result.fsinfo = (nfs3_fsinfo_result){
        .read = sizes,
        .write = sizes,
        .preferred_listing = LISTING_MAX,
        .file_size_max = VOLUME_FILE_SIZE_MAX,
        .time_step = {.nanoseconds = 1},
        .properties = FSF3_LINK | FSF3_SYMLINK | FSF3_HOMOGENEOUS | FSF3_CANSETTIME,
    };
    return status_from_errno(describe(request, &request->result.fsinfo.attributes));
}

nfs3_status serve_pathconf(struct request *request)
{
    request->result.pathconf = (nfs3_pathconf_result){
        .link_max = VOLUME_LINK_MAX,
        .name_max = VOLUME_NAME_MAX,
        .refuses_long_names = TRUE,
        .chown_restricted = TRUE,
        .case_preserving = TRUE,
    };
    return status_from_errno(describe(request, &request->result.pathconf.attributes));
}
