/* The engine as its own files see it. */
#ifndef BANYAN_REPLICA_SYNC_STATE_H
#define BANYAN_REPLICA_SYNC_STATE_H

#include "replica/exchange.h"
#include "replica/store/peers.h"
#include "replica/sync/engine.h"
#include "replica/sync/wire.h"

#include <inttypes.h>

#define WAVES_REMEMBERED 256

/* Loops over a GPtrArray of `struct type`. The body may append, but must not remove. */
#define EACH(type, name, array)                                                                    \
    for (guint name##_index = 0, name##_once = 1; name##_once; name##_once = 0)                    \
        for (struct type * (name);                                                                 \
             name##_index < (array)->len && ((name) = (array)->pdata[name##_index], true);         \
             name##_index++)

/* The search for good copies of damaged blocks, which asks one link after another. */
struct mending {
    uint64_t started; /* rounds */
    uint64_t finished;
    bool forced;      /* start a round without waiting */
    int64_t look_at;  /* for damage that is new */
    int64_t retry_at; /* with damage that is not */
    guint left;       /* blocks that the last round did not mend */
    uint64_t link;    /* being asked, */
    uint64_t volume;  /* for the blocks of this volume */
    GArray *blocks;   /* the struct block that it has not answered for */
    guint asked;      /* how many of them the call in flight names */
};

struct engine {
    struct site *site;
    struct store *store;
    const struct environment *environment;
    struct engine_options options;
    struct transport transport;
    struct key public_key;
    struct key private_key;
    GBytes *keychain;
    GPtrArray *keyring; /* of GBytes: see keyring.h */
    bool keyring_is_unsaved;
    struct packer *packer;
    bool online;
    bool stale;             /* members or links have changed: see engine_refresh */
    bool busy;              /* found by this tick */
    int64_t wake_at;        /* likewise */
    uint64_t last_serial;   /* numbers links, pulls and transfers */
    uint64_t receipts;      /* counts those that were written */
    GPtrArray *memberships; /* one for each replica */
    GHashTable *by_volume;  /* the same */
    GPtrArray *peers;
    GPtrArray *links; /* oldest first */
    GPtrArray *shares;
    GPtrArray *waves;
    GPtrArray *tasks;
    GPtrArray *errands; /* see visit.c */
    uint64_t waves_seen[WAVES_REMEMBERED];
    unsigned wave_count;
    struct mending mending;
    struct supply *supply;
};

int64_t engine_now(const struct engine *engine);

/* Whether `time` has come. If not, the tick that asks is followed by one at that time. */
bool engine_is_due(struct engine *engine, int64_t time);

/* Another tick must follow this one at once. */
void engine_continue(struct engine *engine);

/* `first`, doubled for each failure after the first, up to `limit`, less up to a quarter. */
int64_t engine_back_off(struct engine *engine, unsigned failures, int64_t first, int64_t limit);

/* site_leave, and a flush. */
bool engine_commit(struct engine *engine, GError **error);

/* Without the lock: explains an errno from the store. Returns false. */
bool engine_store_error(struct engine *engine, int code, GError **error);

/* Without the lock: raises the alert of this kind about `subject`, or ends it with NULL. */
void engine_alert(struct engine *engine, const char *kind, uint64_t subject, const char *message);

/*
 * Without the lock: brings memberships, peers and shares up to date with the store and the
 * links. It frees those that have ended, so hold no pointer to one across it.
 */
void engine_refresh(struct engine *engine);

static inline bool key_equal(const struct key *left, const struct key *right)
{
    return memcmp(left, right, sizeof *left) == 0;
}

#endif
