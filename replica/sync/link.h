/* Links: calls and replies in both directions, and the timers that find a dead one. */
#ifndef BANYAN_REPLICA_SYNC_LINK_H
#define BANYAN_REPLICA_SYNC_LINK_H

#include "replica/sync/state.h"

#define LINK_OTHER_VERSION "it speaks another version of the protocol; upgrade the older site"

enum link_state {
    LINK_DIALLING,
    LINK_GREETING,
    LINK_OPEN,
    LINK_CLOSED, /* freed by the next engine_refresh */
};

enum link_feature {
    FEATURE_ZSTD = 1 << 0,
    FEATURE_AUDIT = 1 << 1,
    FEATURE_SELECTIVE = 1 << 2,
    FEATURE_GRAFT = 1 << 8,
    FEATURE_READ_ONLY = 1 << 9,
    FEATURE_LIMITS = 1 << 10,
    FEATURE_ROTATION = 1 << 11,
};

struct link {
    struct engine *engine;
    uint64_t id;
    enum link_state state;
    bool dialled; /* by this site */
    struct key key;
    GBytes *keychain; /* from `key` to the one that the other end proved to hold */

    /* What the other end says of itself. Only a member record vouches for it. */
    uint64_t site;
    uint64_t run;
    uint64_t instance;
    char *name;
    unsigned features;
    struct rates their_limits;

    struct rates limits; /* this site's */
    uint32_t calls_made;
    uint32_t calls_served;
    GQueue pending;      /* calls without a reply, oldest first */
    unsigned bulk_calls; /* those of them whose replies can be long */
    int64_t opened;
    int64_t last_call;
    int64_t last_heard;
    int64_t awaiting_since; /* when `pending` last ceased to be empty */
    int64_t round_trip;     /* of short calls; 0 until one is answered */
    int64_t deadline;       /* for the greeting, for a stranger's visit or for a probe; or 0 */
    bool has_behaved;       /* for long enough to end an alert about an earlier link */
    bool shared;            /* both ends are members of some volume */
    unsigned stranger_calls;
};

/* What a reply is about. Its subject may have ended by then, so it is looked up again. */
struct subject {
    uint64_t volume;
    uint64_t serial;
};

typedef void reply_handler(struct link *link, struct subject subject, const void *result);

struct link *link_new(struct engine *engine, const struct key *key, bool dialled);
void link_free(struct link *link);

/* NULL if it is closed. */
struct link *link_find(const struct engine *engine, uint64_t id);

/* The newest open link to the holder of `key`, or NULL. */
struct link *link_to(const struct engine *engine, const struct key *key);

/* `handler` may be NULL. It is never called if the link closes first. */
void link_call(struct link *link, enum wire_procedure procedure, const void *arguments,
               reply_handler *handler, struct subject subject);

void link_close(struct link *link, const char *reason);

/* Closes the link because the other end broke the protocol. */
void link_reject(struct link *link, const char *fault);

void link_set_shared(struct link *link, bool shared);

/* The engine's packer if the other end takes compressed data, and otherwise NULL. */
struct packer *link_packer(const struct link *link);

/* An array of the names by which a greeting offers these features. */
json_t *link_feature_names(unsigned flags);

/* Sends keep-alives, and closes the link when its time is up. */
void link_advance(struct link *link);

#endif
