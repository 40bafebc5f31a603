/* One lock, and how two of them relate. A lock owns no memory, so it may be copied. */
#ifndef BANYAN_NFSD_LOCK_H
#define BANYAN_NFSD_LOCK_H

#include "base/rpc_datagram.h"
#include "nfsd/nlm4.h"
#include "replica/volume.h"

struct lock_text {
    u_int length;
    char bytes[NLM4_TEXT_MAX];
};

/* The name tells apart machines behind one address, and `user` the users of this machine. */
struct lock_client {
    struct in6_addr host;
    uint32_t user;
    struct lock_text name;
};

enum lock_kind {
    LOCK_HELD,
    LOCK_WAITING,
    /* Its turn has come. It keeps others out, but its client has not yet said that it took it. */
    LOCK_OFFERED,
    LOCK_SHARE,
};

struct lock {
    enum lock_kind kind;
    struct handle file; /* without the way through graft points */
    uint64_t first;
    uint64_t last;
    bool exclusive;
    uint32_t process;
    int32_t state; /* the client's count of its restarts, or 0 */
    unsigned deny; /* these two for a share */
    unsigned access;
    struct lock_client client;
    struct lock_text owner;

    /* For telling a waiting client. */
    struct rpc_ends ends;
    bool by_message;
    u_int wire_file_length;
    char wire_file[NLM4_HANDLE_MAX];
    uint64_t ticket; /* of the offer */
    unsigned times_told;
};

/* Whether both belong to one process, or are shares of one owner. */
bool lock_same_owner(const struct lock *left, const struct lock *right);

bool lock_overlaps(const struct lock *left, const struct lock *right);

/* Whether `present` stands in the way of `wanted`, on the same file. */
bool lock_excludes(const struct lock *present, const struct lock *wanted);

/* Whether `present` is the wait that `wanted` asks for again, or cancels. */
bool lock_is_wait_for(const struct lock *present, const struct lock *wanted);

/* Whether two held locks touch, and differ in nothing but their ranges. */
bool lock_continues(const struct lock *left, const struct lock *right);

/* Whether the lock is the client's, which may give its name with or without a domain. */
bool lock_belongs_to(const struct lock *lock, const struct lock_client *client);

/* As the wire has it. */
uint64_t lock_length(const struct lock *lock);

#endif
