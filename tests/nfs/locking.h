/* A client of the lock manager, with a portmapper of its own for the calls that come back. */
#ifndef BANYAN_TESTS_NFS_LOCKING_H
#define BANYAN_TESTS_NFS_LOCKING_H

#include "tests/nfs/steps.h"

#include <nfsc/libnfs-raw-nlm.h>
#include <nfsc/libnfs-raw-nsm.h>

/* A test may change the first five fields between calls. */
struct locker {
    struct raw *raw;
    const char *name;
    nfs_fh3 file;
    uint32_t process;
    int state;
    const char *host;
    int sockets[2];    /* port 111, and the one that it names */
    GHashTable *asked; /* xids of the questions for a port that it has answered */
};

enum {
    SHARED = 0,
    EXCLUSIVE_LOCK = 1 << 0,
    BLOCKING = 1 << 1,
    RECLAIMING = 1 << 2,
    BY_MESSAGE = 1 << 3, /* the status then comes from the call that the server makes */
};

/* A daemon as from serve_home, that offers locks and has a grace period of an hour. */
struct served serve_locks(void);

/* Ends the grace period. */
void end_grace(struct daemon *daemon);

/* `host` is a loopback address, in a network of the test's own. */
struct locker *locker_new(const struct served *served, const char *host, nfs_fh3 file);
void locker_reconnect(struct locker *locker, const struct served *served);

nlmstat4 lock(struct locker *locker, unsigned how, uint64_t offset, uint64_t length);
nlmstat4 unlock(struct locker *locker, unsigned how, uint64_t offset, uint64_t length);
nlmstat4 cancel(struct locker *locker, unsigned how, uint64_t offset, uint64_t length);
nlm4_testreply probe(struct locker *locker, unsigned how, uint64_t offset, uint64_t length);

/* Sends an exclusive LOCK and its UNLOCK in one packet, and reads both replies. */
void lock_and_unlock_at_once(struct locker *locker);

/* `procedure` is SHARE or UNSHARE. */
nlmstat4 share(struct locker *locker, uint32_t procedure, uint32_t access, uint32_t deny);

/* NSM's NOTIFY and NLM's FREE_ALL, which have the same arguments. */
void tell_restart(struct locker *locker, uint32_t program, uint32_t version, uint32_t procedure);

/* Waits for the server's next call, which must be this one, and returns its arguments. */
void *await_call(struct locker *locker, uint32_t program, uint32_t procedure, zdrproc_t codec,
                 size_t size);
#define AWAIT(locker, program, procedure, type)                                                    \
    ((type *)await_call((locker), (program), (procedure), ZDR_CODEC(type), sizeof(type)))

/* Replies to the GRANTED that await_call returned last. */
void answer_offer(struct locker *locker, nlmstat4 status);

#endif
