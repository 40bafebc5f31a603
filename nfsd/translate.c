#include "nfsd/translate.h"

#include "base/environment.h"
#include "replica/ids.h"

#include <string.h>
#include <sys/stat.h>

static const struct {
    int code;
    nfs3_status status;
} statuses[] = {
    {0, NFS3_OK},
    {ENOENT, NFS3ERR_NOENT},
    {EWOULDBLOCK, NFS3ERR_JUKEBOX},
    {EPERM, NFS3ERR_PERM},
    {ENXIO, NFS3ERR_NXIO},
    {EACCES, NFS3ERR_ACCES},
    {EEXIST, NFS3ERR_EXIST},
    {EXDEV, NFS3ERR_XDEV},
    {ENODEV, NFS3ERR_NODEV},
    {ENOTDIR, NFS3ERR_NOTDIR},
    {EISDIR, NFS3ERR_ISDIR},
    {EINVAL, NFS3ERR_INVAL},
    {EFBIG, NFS3ERR_FBIG},
    {ENOSPC, NFS3ERR_NOSPC},
    {EROFS, NFS3ERR_ROFS},
    {EMLINK, NFS3ERR_MLINK},
    {ENAMETOOLONG, NFS3ERR_NAMETOOLONG},
    {ENOTEMPTY, NFS3ERR_NOTEMPTY},
    {EDQUOT, NFS3ERR_DQUOT},
    {ESTALE, NFS3ERR_STALE},
    {ECANCELED, NFS3ERR_NOT_SYNC},
    {EOPNOTSUPP, NFS3ERR_NOTSUPP},
    {EBUSY, NFS3ERR_ACCES},
};

nfs3_status status_from_errno(int code)
{
    for (size_t index = 0; index < G_N_ELEMENTS(statuses); index++) {
        if (statuses[index].code == code) {
            return statuses[index].status;
        }
    }
    return NFS3ERR_IO;
}

static nfs3_status text_from_wire(const nfs3_text *wire, char *text, size_t limit,
                                  nfs3_status malformed)
{
    size_t length = wire->bytes.bytes_len;
    if (length > limit) {
        return NFS3ERR_NAMETOOLONG;
    }
    if (length == 0 || memchr(wire->bytes.bytes_val, '\0', length) != NULL) {
        return malformed;
    }
    memcpy(text, wire->bytes.bytes_val, length);
    text[length] = '\0';
    return NFS3_OK;
}

/* RFC 1813, section 3.2, asks for NFS3ERR_ACCES where a name is empty or cannot be stored. */
nfs3_status name_from_wire(const nfs3_text *wire, char name[VOLUME_NAME_MAX + 1])
{
    nfs3_status status = text_from_wire(wire, name, VOLUME_NAME_MAX, NFS3ERR_ACCES);
    return status == NFS3_OK && strchr(name, '/') != NULL ? NFS3ERR_ACCES : status;
}

nfs3_status target_from_wire(const nfs3_text *wire, char target[VOLUME_TARGET_MAX + 1])
{
    return text_from_wire(wire, target, VOLUME_TARGET_MAX, NFS3ERR_INVAL);
}

int64_t time_from_wire(nfs3_time wire)
{
    return wire.seconds * SECOND + wire.nanoseconds;
}

/* The wire has room for 1970 to 2106. */
static nfs3_time time_to_wire(int64_t time)
{
    time = CLAMP(time, 0, UINT32_MAX * SECOND + (SECOND - 1));
    return (nfs3_time){(u_int)(time / SECOND), (u_int)(time % SECOND)};
}

/* As for chown(2), -1 asks for no change. */
static unsigned take_number(const nfs3_set_number *wire, uint32_t *number, unsigned field)
{
    *number = wire->nfs3_set_number_u.value;
    return wire->set && *number != UINT32_MAX ? field : 0;
}

static unsigned take_time(const nfs3_set_time *wire, int64_t *time, unsigned given, unsigned now)
{
    *time = time_from_wire(wire->nfs3_set_time_u.value);
    if (wire->how == NFS3_DONT_CHANGE) {
        return 0;
    }
    return wire->how == NFS3_SET_TO_CLIENT_TIME ? given : now;
}

nfs3_status settings_from_wire(const struct request *request, const nfs3_settings *wire,
                               struct new_attributes *set)
{
    if (wire->atime.nfs3_set_time_u.value.nanoseconds >= SECOND ||
        wire->mtime.nfs3_set_time_u.value.nanoseconds >= SECOND) {
        return NFS3ERR_INVAL;
    }
    set->size = wire->size.nfs3_set_size_u.value;
    set->fields = wire->size.set ? SET_SIZE : 0;
    set->fields |= take_number(&wire->mode, &set->mode, SET_MODE);
    set->fields |= take_number(&wire->uid, &set->uid, SET_UID);
    set->fields |= take_number(&wire->gid, &set->gid, SET_GID);
    set->fields |= take_time(&wire->atime, &set->atime, SET_ATIME, SET_ATIME_NOW);
    set->fields |= take_time(&wire->mtime, &set->mtime, SET_MTIME, SET_MTIME_NOW);
    set->mode &= ALLPERMS;
    ids_settings_to_volume(request->call.site, set);
    return NFS3_OK;
}

/* Some programs take a fileid of 0 for a deleted entry. */
uint64_t fileid_to_wire(const struct request *request, uint64_t fileid)
{
    return request->terms->small_fileids ? fileid % UINT32_MAX + 1 : fileid;
}

nfs3_attributes attributes_to_wire(const struct request *request,
                                   const struct attributes *attributes)
{
    return (nfs3_attributes){
        .type = (nfs3_type)attributes->type,
        .mode = attributes->mode,
        .links = attributes->links,
        .uid = site_local_id(request->call.site, ID_USER, attributes->uid),
        .gid = site_local_id(request->call.site, ID_GROUP, attributes->gid),
        .size = attributes->size,
        .used = attributes->used,
        .device = attributes->device,
        .fsid = fileid_to_wire(request, request->volume->id),
        .fileid = fileid_to_wire(request, attributes->fileid),
        .atime = time_to_wire(attributes->atime),
        .mtime = time_to_wire(attributes->mtime),
        .ctime = time_to_wire(attributes->ctime),
    };
}

nfs3_after after_to_wire(const struct request *request, const struct attributes *attributes)
{
    return (nfs3_after){attributes->type != 0, {attributes_to_wire(request, attributes)}};
}

nfs3_change change_to_wire(const struct request *request, const struct transition *change)
{
    const struct attributes *before = &change->before;
    nfs3_summary summary = {before->size, time_to_wire(before->mtime), time_to_wire(before->ctime)};
    return (nfs3_change){{before->type != 0, {summary}}, after_to_wire(request, &change->after)};
}
