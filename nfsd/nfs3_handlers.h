/* The procedures of RFC 1813, section 3.3. Each is a `handler` of struct procedure. */
#ifndef BANYAN_NFSD_NFS3_HANDLERS_H
#define BANYAN_NFSD_NFS3_HANDLERS_H

#include "nfsd/request.h"

/* A listing holds the site's lock, so a longer one would keep others waiting. */
#define LISTING_MAX 65536

/* nfs3_files.c */
nfs3_status serve_getattr(struct request *request);
nfs3_status serve_setattr(struct request *request);
nfs3_status serve_access(struct request *request);
nfs3_status serve_readlink(struct request *request);
nfs3_status serve_read(struct request *request);
nfs3_status serve_write(struct request *request);
nfs3_status serve_commit(struct request *request);
nfs3_status serve_fsstat(struct request *request);
nfs3_status serve_fsinfo(struct request *request);
nfs3_status serve_pathconf(struct request *request);

/* nfs3_names.c */
nfs3_status serve_lookup(struct request *request);
nfs3_status serve_create(struct request *request);
nfs3_status serve_mkdir(struct request *request);
nfs3_status serve_symlink(struct request *request);
nfs3_status serve_mknod(struct request *request);
nfs3_status serve_remove(struct request *request);
nfs3_status serve_rmdir(struct request *request);
nfs3_status serve_rename(struct request *request);
nfs3_status serve_link(struct request *request);

/* nfs3_listing.c */
nfs3_status serve_readdir(struct request *request);
nfs3_status serve_readdirplus(struct request *request);

#endif
