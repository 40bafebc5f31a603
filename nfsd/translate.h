/* Between the types of the wire and those of replica/volume.h. */
#ifndef BANYAN_NFSD_TRANSLATE_H
#define BANYAN_NFSD_TRANSLATE_H

#include "nfsd/request.h"

/* EWOULDBLOCK gives NFS3ERR_JUKEBOX, and an errno that NFS has no word for NFS3ERR_IO. */
nfs3_status status_from_errno(int code);

nfs3_status name_from_wire(const nfs3_text *wire, char name[VOLUME_NAME_MAX + 1]);
nfs3_status target_from_wire(const nfs3_text *wire, char target[VOLUME_TARGET_MAX + 1]);
nfs3_status settings_from_wire(const struct request *request, const nfs3_settings *wire,
                               struct new_attributes *set);
int64_t time_from_wire(nfs3_time wire);

/* These follow the request's volume and export terms. */
uint64_t fileid_to_wire(const struct request *request, uint64_t fileid);
nfs3_attributes attributes_to_wire(const struct request *request,
                                   const struct attributes *attributes);
nfs3_after after_to_wire(const struct request *request, const struct attributes *attributes);
nfs3_change change_to_wire(const struct request *request, const struct transition *change);

#endif
