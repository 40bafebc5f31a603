/* The NFS server of one site: NFS 3, MOUNT 3, NLM 4 and NSM on one port, and a portmapper. */
#ifndef BANYAN_NFSD_NFSD_H
#define BANYAN_NFSD_NFSD_H

#include "base/address.h"

struct nfsd;
struct site;

enum root_squash {
    ROOT_SQUASH_UNSET, /* no for loopback clients, yes for others */
    ROOT_SQUASH_YES,
    ROOT_SQUASH_NO,
};

enum portmapper {
    PORTMAPPER_OFF,
    PORTMAPPER_REGISTER, /* with the machine's rpcbind */
    PORTMAPPER_SERVE,    /* on port 111 of the host in `listen` */
};

struct nfsd_options {
    const char *listen;           /* ADDR:PORT; port 0 picks a free one */
    enum root_squash root_squash; /* for the entries of an export list that do not say */
    enum portmapper portmapper;
    bool locks;
    const char *directory; /* with `locks`: where their holders are noted */
    int64_t grace;         /* how long after a start only those may lock */
};

/* Listens, and serves on threads of its own, which inherit the caller's signal mask. */
struct nfsd *nfsd_start(struct site *site, const struct nfsd_options *options, GError **error);

/* Applies a new `root_squash` and `grace`. Safe from any thread. */
void nfsd_configure(struct nfsd *nfsd, const struct nfsd_options *options);

/* The address that was bound. It lives as long as the server. */
const struct address *nfsd_address(const struct nfsd *nfsd);

/* False also if they were asked for, but the machine has another lock manager. */
bool nfsd_offers_locks(const struct nfsd *nfsd);

/* Finishes the calls that are running, closes every connection and frees. Takes NULL. */
void nfsd_stop(struct nfsd *nfsd);

/* Checks the syntax of an export list, such as "10.0.0.0/24(rw,no_root_squash) [fd00::]/64(ro)". */
bool nfsd_check_exports(const char *text, GError **error);

#endif
