/*
 * Replies to calls that must not run twice (RFC 1813, section 4.5). A call is known by its host
 * and content, not by its connection, since clients reconnect before they repeat. One thread only.
 */
#ifndef BANYAN_NFSD_REPLY_CACHE_H
#define BANYAN_NFSD_REPLY_CACHE_H

#include "base/rpc_message.h"
#include "nfsd/identity.h"

struct reply_cache;
struct request;

struct call_key {
    uint64_t digest[2];
};

/* One of `running` and `reply` is set. */
struct cached_call {
    struct request *running;
    struct rpc_buffer *reply;
};

struct reply_cache *reply_cache_new(void);
void reply_cache_free(struct reply_cache *cache);

struct call_key reply_cache_key(const struct reply_cache *cache, const struct identity *identity,
                                const struct rpc_call *call);

/* NULL if the call is new. The result lasts until the cache is next used. */
const struct cached_call *reply_cache_find(struct reply_cache *cache, const struct call_key *key);

/* Notes a new call as running. It stays until reply_cache_finish, however full the cache is. */
struct cached_call *reply_cache_begin(struct reply_cache *cache, const struct call_key *key,
                                      struct request *running);

/*
 * Keeps a copy of the reply, or forgets the call if that is NULL. `connection` is a number for
 * the call's connection: a busy one pushes out its own old replies, not those of others.
 */
void reply_cache_finish(struct reply_cache *cache, struct cached_call *call, uint64_t connection,
                        const struct rpc_buffer *reply);

#endif
