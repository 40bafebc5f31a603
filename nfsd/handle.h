/*
 * File handles on the wire. A call names its file by handle alone, past the permissions of the
 * directories above it, so each handle carries a tag that only the volume's sites can compute.
 */
#ifndef BANYAN_NFSD_HANDLE_H
#define BANYAN_NFSD_HANDLE_H

#include "nfsd/catalog.h"
#include "nfsd/nfs3.h"

/* Of one beyond a graft point. Others have 32 bytes. */
#define HANDLE_SIZE 48

/* `handle` was reached from `volume`. The result points into `storage`. */
nfs3_handle handle_to_wire(const struct exported_volume *volume, struct handle handle,
                           char storage[HANDLE_SIZE]);

/* Fails with NFS3ERR_BADHANDLE, or NFS3ERR_STALE if no volume of the catalog gave it out. */
nfs3_status handle_from_wire(const struct catalog *catalog, const nfs3_handle *wire,
                             struct handle *handle, const struct exported_volume **volume);

#endif
