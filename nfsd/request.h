/* One call from its decoding to its reply, and the tables that say how to serve it. */
#ifndef BANYAN_NFSD_REQUEST_H
#define BANYAN_NFSD_REQUEST_H

#include "base/rpc_message.h"
#include "nfsd/catalog.h"
#include "nfsd/handle.h"
#include "nfsd/identity.h"
#include "nfsd/mount3.h"
#include "nfsd/nfs3.h"
#include "nfsd/nlm4.h"
#include "nfsd/portmap.h"

struct request;

union arguments {
    nfs3_handle file; /* every NFS call starts with one */
    nfs3_place place;
    nfs3_range range;
    nfs3_setattr_arguments setattr;
    nfs3_access_arguments access;
    nfs3_write_arguments write;
    nfs3_create_arguments create;
    nfs3_mkdir_arguments mkdir;
    nfs3_symlink_arguments symlink;
    nfs3_mknod_arguments mknod;
    nfs3_rename_arguments rename;
    nfs3_link_arguments link;
    nfs3_readdir_arguments readdir;
    nfs3_readdirplus_arguments readdirplus;
    mount3_path path;
    portmap_mapping mapping;
    portmap_binding binding;
    nlm4_test_arguments test;
    nlm4_lock_arguments lock;
    nlm4_cancel_arguments cancel;
    nlm4_unlock_arguments unlock;
    nlm4_share_arguments share;
    nlm4_result granted;
    nsm_change restart;
};

union result {
    nfs3_attributes attributes;
    nfs3_change change;
    nfs3_lookup_result lookup;
    nfs3_access_result access;
    nfs3_readlink_result readlink;
    nfs3_read_result read;
    nfs3_write_result write;
    nfs3_create_result create;
    nfs3_rename_result rename;
    nfs3_link_result link;
    nfs3_listing_result listing;
    nfs3_fsstat_result fsstat;
    nfs3_fsinfo_result fsinfo;
    nfs3_pathconf_result pathconf;
    nfs3_commit_result commit;
    mount3_result mount;
    u_int number;
    struct {
        portmap_text text;
        char storage[PORTMAP_TEXT_MAX];
    } address;
    struct {
        union {
            nlm4_result plain;
            nlm4_test_result test;
            nlm4_share_result share;
        };
        char storage[NLM4_TEXT_MAX];
    } lock;
    nsm_status monitor;
};

enum procedure_flags {
    ON_FILE = 1 << 0,    /* the arguments start with a handle, whose export list decides */
    CHANGES = 1 << 1,    /* refused on a read-only export; a repeat gets the first reply */
    TAKES_DATA = 1 << 2, /* arguments.write.length bytes follow the arguments */
    NO_STATUS = 1 << 3,  /* the reply is the result alone, and a failure is an error of RPC */
};

/* One without a handler is not served. A NULL codec stands for void. With no `result`, the reply
 * has no status either. */
struct procedure {
    /* Runs on any thread. After NFS3ERR_JUKEBOX it may be run again, and then it may wait. */
    nfs3_status (*handler)(struct request *request);
    unsigned flags;
    xdrproc_t arguments;
    xdrproc_t result;
    xdrproc_t failure; /* the part of the result that a failure carries, and where that is */
    size_t failure_offset;
};

struct program {
    uint32_t number;
    uint32_t version;
    const struct procedure *procedures;
    size_t procedure_count;
};

extern const struct program nfs3_program;
extern const struct program mount3_program;
extern const struct program nlm4_program;
extern const struct program nsm_program;

/* The portmapper in its three versions, and then NULL. */
extern const struct program *const portmap_programs[];

/* NFS itself is not served over UDP: its calls and replies are too long. */
bool program_takes_datagrams(const struct program *program);

struct request {
    const struct procedure *procedure;
    uint32_t xid;
    struct rpc_credential credential;
    const struct identity *identity;
    enum root_squash root_squash;
    struct catalog *catalog;
    struct nfsd *nfsd;

    union arguments arguments;
    const char *data;              /* for TAKES_DATA */
    struct rpc_buffer *data_owner; /* once the data has to outlast the record */

    /* Set by request_enter_volume. */
    const struct exported_volume *volume;
    const struct export_terms *terms;
    struct volume_call call;
    struct group_room groups;

    struct handle file; /* the first handle, set by request_authorize */

    /* For a lock: lock_table_give_ups, as it was when the call arrived. */
    bool has_give_ups;
    unsigned give_ups;

    nfs3_status status;
    union result result;
    char result_handle[HANDLE_SIZE];
    struct rpc_buffer *tail;
    size_t tail_cost; /* of the latest run, even if that gave the tail up */

    /* For the dispatcher. */
    struct client *client;
    struct cached_call *cached;
    GSList *repeaters; /* other clients that have sent the same call */
    size_t cost;
    struct request *next;
};

/*
 * Decodes a call to one of the programs on the port that `identity` dialled. On failure *refusal
 * is the reply. `catalog` is the calling thread's, as for catalog_acquire.
 */
struct request *request_new(struct nfsd *nfsd, const struct identity *identity,
                            struct catalog **catalog, const struct rpc_call *call,
                            struct rpc_buffer **refusal);

/*
 * Applies the export list: sets the terms and the caller, or refuses. `volume` may not be NULL.
 * Gives NFS3ERR_JUKEBOX if that needs the user database and the call may not wait.
 */
nfs3_status request_enter_volume(struct request *request, const struct exported_volume *volume);

/* For an ON_FILE procedure, request_enter_volume by its handle. */
nfs3_status request_authorize(struct request *request);

/* Makes the request independent of the record that it came in. */
void request_keep_data(struct request *request, struct rpc_record *record);

/* Runs the handler and sets the status. */
void request_run(struct request *request, bool may_wait);

/* Room for bytes that follow a successful result, and then how many of them were used. */
char *request_begin_tail(struct request *request, size_t room);
void request_end_tail(struct request *request, size_t length);

/* The marked record that answers the call. */
struct rpc_buffer *request_encode(struct request *request);

void request_free(struct request *request);

/* Procedure 0 of every program. */
nfs3_status serve_null(struct request *request);

#endif
