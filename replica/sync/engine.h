/*
 * The peer protocol without sockets or threads. The engine takes time and randomness from the
 * site's environment and its network from a struct transport, so the same calls in the same
 * order have the same effects. One thread at a time calls it, without the store's lock.
 */
#ifndef BANYAN_REPLICA_SYNC_ENGINE_H
#define BANYAN_REPLICA_SYNC_ENGINE_H

#include "replica/site.h"
#include "replica/sync/keychain.h"
#include "replica/sync/sync.h"
#include "replica/volume.h"

#include <jansson.h>

/*
 * A link is one connection, named by a number that is never 0 and never used again. It carries
 * whole messages both ways. Messages may be lost, repeated or cut short: the engine then tries
 * again or closes the link. No callback may call the engine.
 */
struct transport {
    /* Starts to connect. Answer later with engine_link_up or engine_link_down. */
    void (*dial)(void *context, uint64_t link, const char *address, const struct key *expected);
    /* Takes its own reference if it keeps the message. */
    void (*send)(void *context, uint64_t link, GBytes *message);
    /* The engine has forgotten the link. Deliver what was sent on it, if that is easy. */
    void (*close)(void *context, uint64_t link);
    void *context;
};

struct engine_options {
    const char *addresses; /* comma-separated, for peers to dial; may be empty */
    int64_t interval;      /* between pulls when no nudge comes */
    /* The rest are 0 for their defaults. Small values reach rare paths with little data. */
    size_t page_bytes;    /* of records in one page of a listing */
    size_t batch_blocks;  /* blocks in one request */
    int64_t defer_after;  /* how long a pull waits for a file before it goes on without it */
    int64_t audit_period; /* between comparisons of digests */
    int64_t visit_idle;   /* after which a replica that was joined on demand is dropped */
};

struct engine;

/* Makes the site's key on first use. Dials nobody before the first engine_tick. */
struct engine *engine_new(struct site *site, const struct engine_options *options,
                          const struct transport *transport, GError **error);

/* Neither writes nor calls the transport, so it also serves for a crash. Free tasks first. */
void engine_free(struct engine *engine);

/* Wherever the engine names a site by a key, that is its first: see keychain.h. */
const struct key *engine_public_key(const struct engine *engine);

/* The keychain, which stays the engine's, and the private half of its last key. */
GBytes *engine_keychain(const struct engine *engine);
const struct key *engine_private_key(const struct engine *engine);

/* False if the last key of a sound keychain is known to have been replaced, or to have a rival. */
bool engine_trusts_keychain(const struct engine *engine, GBytes *chain);

/* Someone who proved to hold `key` has connected. Returns the new link, or 0 to turn it away. */
uint64_t engine_accept(struct engine *engine, const struct key *key);

/* The other end of a dialled link proved to hold `key`. These three ignore unknown links. */
void engine_link_up(struct engine *engine, uint64_t link, const struct key *key);
void engine_receive(struct engine *engine, uint64_t link, const void *message, size_t length);
void engine_link_down(struct engine *engine, uint64_t link, const char *reason);

/* Right after engine_accept or engine_link_up: the key that was proved is this chain's last. */
void engine_link_shows(struct engine *engine, uint64_t link, GBytes *chain);

/* Part of a message has arrived, so a slow link is not taken for a dead one. */
void engine_link_alive(struct engine *engine, uint64_t link);

/* Bytes a second; 0 is no limit. */
struct rates {
    uint64_t send;
    uint64_t receive;
};

/* How fast the transport may carry the link's bytes now. False for an unknown link. */
bool engine_link_rates(const struct engine *engine, uint64_t link, struct rates *rates);

/* The longest message to take from this link now. Strangers are allowed little. */
size_t engine_message_limit(const struct engine *engine, uint64_t link);

/*
 * Does what is due, and returns how long the caller may wait, which may be 0. Call it then,
 * after any other call that is not a mere query, and after SITE_RECORDS_CHANGED. The engine
 * does not listen for that event itself: it finds changes by looking.
 */
int64_t engine_tick(struct engine *engine);

/*
 * Whether, as of the last tick, no pull, nudge, task or step of collection is under way or
 * waiting for its time. Keep-alives, redialling and periodic pulls go on while it is idle.
 */
bool engine_is_idle(const struct engine *engine);

/* These do at once what their namesakes in sync.h do. */
char *engine_invite(struct engine *engine, const char *volume, int64_t lifetime, bool read_only,
                    GError **error);
json_t *engine_peers(struct engine *engine);
json_t *engine_volume(struct engine *engine, const char *volume, GError **error);
json_t *engine_volumes(struct engine *engine);
bool engine_pause(struct engine *engine, const char *peer, bool paused, GError **error);
bool engine_set_terms(struct engine *engine, const char *peer, const struct peer_terms *terms,
                      GError **error);
bool engine_set_online(struct engine *engine, bool online, GError **error);
bool engine_is_online(const struct engine *engine);
json_t *engine_key(struct engine *engine);
bool engine_change_key(struct engine *engine, enum key_change change, GError **error);
bool engine_forget(struct engine *engine, const char *peer, GError **error);
bool engine_graft(struct engine *engine, struct handle directory, const char *name,
                  const char *target, GError **error);
json_t *engine_grafts(struct engine *engine, const char *volume, GError **error);

/* These start what their namesakes in sync.h wait for. Ticks bring every task to an end. */
struct task;
struct task *engine_join(struct engine *engine, const char *token);
struct task *engine_join_storing_nothing(struct engine *engine, const char *token);
struct task *engine_sync_now(struct engine *engine, const char *volume);
struct task *engine_hear(struct engine *engine, int64_t patience);
struct task *engine_repair(struct engine *engine);
struct task *engine_leave(struct engine *engine, const char *volume, bool force);

bool task_is_done(const struct task *task);

/*
 * Frees the task, and returns its report (an empty object for repair and leave) or NULL with
 * *error set. A task that is not done is given up, with ECANCELED.
 */
json_t *task_finish(struct task *task, GError **error);

#endif
