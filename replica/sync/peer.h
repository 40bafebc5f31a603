/* The sites that this one keeps links to, and when it dials them. */
#ifndef BANYAN_REPLICA_SYNC_PEER_H
#define BANYAN_REPLICA_SYNC_PEER_H

#include "replica/sync/link.h"
#include "replica/sync/schedule.h"

/* A fellow member of some volume, or the inviter of a join that is under way. */
struct peer {
    struct engine *engine;
    struct key key;
    bool is_member;
    uint64_t site;        /* of a member */
    char *name;           /* likewise */
    GPtrArray *addresses; /* likewise */
    char *last_addresses; /* the list that was last added to those */
    unsigned joins;
    char *invited_addresses;
    bool paused;
    int64_t last_seen; /* the wall time that is stored, or 0 */
    bool was_linked;   /* then */

    /* See terms.h. */
    bool has_terms; /* they have been read from the store */
    struct rates limits;
    struct schedule *schedule; /* or NULL */
    int64_t schedule_minute;   /* in which it was last looked at */
    bool off_schedule;

    bool has_greeted;  /* in this run, */
    unsigned features; /* with these */

    bool dialling;
    bool hopeful;    /* no attempt has failed since there was reason to think it reachable */
    bool dial_again; /* that reason arose during the attempt that is under way */
    unsigned failures;
    int64_t dial_at;
    char *link_problem;
    int64_t problem_stands_until; /* against a lesser one */

    /* Kept here because a site that refuses this one also closes the link. */
    char *refusal;
    uint64_t refused_volume;
};

struct peer *peer_find(const struct engine *engine, const struct key *key);

/* A member, by name or by id. Refreshes the engine first. */
struct peer *peer_named(struct engine *engine, const char *name, GError **error);

/* Finds or adds. It lasts until the next engine_refresh, unless a join counts on it. */
struct peer *peer_obtain(struct engine *engine, const struct key *key);

/* Keeps a peer for a join until peer_release, and dials it at these addresses too. */
struct peer *peer_invite(struct engine *engine, const struct key *key, const char *addresses);
void peer_release(struct peer *peer);

void peer_free(struct peer *peer);

/* Under the lock: makes the peers those that the memberships name. */
void peers_refresh(struct engine *engine);

/* Dials without waiting for the back-off. */
void peer_hurry(struct peer *peer);

/* Whether this site is online, and the peer neither paused nor outside its schedule. */
bool peer_is_allowed(const struct peer *peer);

/* Whether it has no link yet, but may have one in a moment. */
bool peer_is_awaited(const struct peer *peer);

void peer_advance(struct peer *peer);
void peer_note_opened(const struct link *link);
void peer_note_closed(const struct link *link, bool was_open, const char *reason);

#endif
