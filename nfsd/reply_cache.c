#include "nfsd/reply_cache.h"

#include "base/environment.h"

#include <string.h>
#include <xxhash.h>

#define REPLIES_MAX 32768
#define REPLIES_PER_CONNECTION 4096
#define REPLY_LIFETIME (10 * G_TIME_SPAN_MINUTE)

/* Takes in every name of a call, and the start of a WRITE's data. */
#define DIGESTED_ARGUMENTS 1024

struct source {
    uint64_t connection;
    GQueue entries; /* the oldest first */
};

struct entry {
    struct cached_call call; /* first, so that it converts back */
    struct call_key key;
    int64_t finished;
    struct source *source;
    GList source_link;
    GList age_link;
};

struct reply_cache {
    uint64_t seed;
    GHashTable *entries; /* by key */
    GHashTable *sources; /* by connection */
    GQueue finished;     /* the oldest first */
};

static guint hash_key(const void *key)
{
    return (guint)((const struct call_key *)key)->digest[0];
}

static gboolean equal_keys(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct call_key)) == 0;
}

static void free_entry(void *data)
{
    struct entry *entry = data;
    rpc_buffer_free(entry->call.reply);
    g_free(entry);
}

struct reply_cache *reply_cache_new(void)
{
    struct reply_cache *cache = g_new0(struct reply_cache, 1);
    cache->seed = environment_random_id(&environment_system);
    cache->entries = g_hash_table_new_full(hash_key, equal_keys, NULL, free_entry);
    cache->sources = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    return cache;
}

void reply_cache_free(struct reply_cache *cache)
{
    g_hash_table_unref(cache->entries);
    g_hash_table_unref(cache->sources);
    g_free(cache);
}

/* The socket's owner is part of the key, or one local user could be given another's reply. */
struct call_key reply_cache_key(const struct reply_cache *cache, const struct identity *identity,
                                const struct rpc_call *call)
{
    struct {
        struct in6_addr host;
        uint32_t numbers[7];
        char arguments[DIGESTED_ARGUMENTS];
    } known = {
        .host = identity->host,
        .numbers = {identity->uid, call->credential.uid, call->credential.gid, call->xid,
                    call->program, call->procedure, (uint32_t)call->arguments_length},
    };
    size_t length = MIN(call->arguments_length, DIGESTED_ARGUMENTS);
    memcpy(known.arguments, call->arguments, length);
    XXH128_hash_t digest =
        XXH3_128bits_withSeed(&known, sizeof known - DIGESTED_ARGUMENTS + length, cache->seed);
    return (struct call_key){{digest.low64, digest.high64}};
}

static void evict(struct reply_cache *cache, struct entry *entry)
{
    struct source *source = entry->source;
    g_queue_unlink(&source->entries, &entry->source_link);
    if (g_queue_is_empty(&source->entries)) {
        g_hash_table_remove(cache->sources, &source->connection);
    }
    g_queue_unlink(&cache->finished, &entry->age_link);
    g_hash_table_remove(cache->entries, &entry->key);
}

const struct cached_call *reply_cache_find(struct reply_cache *cache, const struct call_key *key)
{
    int64_t too_old = g_get_monotonic_time() - REPLY_LIFETIME;
    struct entry *oldest = g_queue_peek_head(&cache->finished);
    while (oldest != NULL && oldest->finished < too_old) {
        evict(cache, oldest);
        oldest = g_queue_peek_head(&cache->finished);
    }
    return g_hash_table_lookup(cache->entries, key);
}

struct cached_call *reply_cache_begin(struct reply_cache *cache, const struct call_key *key,
                                      struct request *running)
{
    struct entry *entry = g_new0(struct entry, 1);
    entry->call.running = running;
    entry->key = *key;
    entry->source_link.data = entry;
    entry->age_link.data = entry;
    g_hash_table_insert(cache->entries, &entry->key, entry);
    return &entry->call;
}

static struct source *source_of(struct reply_cache *cache, uint64_t connection)
{
    struct source *source = g_hash_table_lookup(cache->sources, &connection);
    if (source == NULL) {
        source = g_new0(struct source, 1);
        source->connection = connection;
        g_hash_table_insert(cache->sources, &source->connection, source);
    }
    return source;
}

void reply_cache_finish(struct reply_cache *cache, struct cached_call *call, uint64_t connection,
                        const struct rpc_buffer *reply)
{
    struct entry *entry = (struct entry *)call;
    if (reply == NULL) {
        g_hash_table_remove(cache->entries, &entry->key);
        return;
    }
    call->running = NULL;
    call->reply = rpc_buffer_copy(reply->bytes + reply->start, reply->end - reply->start);
    entry->finished = g_get_monotonic_time();
    entry->source = source_of(cache, connection);
    g_queue_push_tail_link(&entry->source->entries, &entry->source_link);
    g_queue_push_tail_link(&cache->finished, &entry->age_link);
    if (entry->source->entries.length > REPLIES_PER_CONNECTION) {
        evict(cache, g_queue_peek_head(&entry->source->entries));
    } else if (cache->finished.length > REPLIES_MAX) {
        evict(cache, g_queue_peek_head(&cache->finished));
    }
}
