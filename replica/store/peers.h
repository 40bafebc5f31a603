/* What a site remembers of its dealings with peers. None of it is replicated. Needs the lock. */
#ifndef BANYAN_REPLICA_STORE_PEERS_H
#define BANYAN_REPLICA_STORE_PEERS_H

#include "replica/model/content.h"
#include "replica/model/vector.h"
#include "replica/store/store.h"

bool peers_is_paused(struct store *store, uint64_t site);
void peers_set_paused(struct store *store, uint64_t site, bool paused);

/* This site's standing in one volume. It outlives the replica. All zeros at first. */
struct standing {
    uint64_t epoch;   /* new whenever a join makes the replica afresh */
    uint32_t left;    /* the admission that ended when the replica was deleted here, or 0 */
    uint64_t token;   /* stands for the last invitation that was used to the end */
    struct dot mark;  /* of this site's latest round of collection */
    uint64_t through; /* the replica's sequence when it began; 0 once it has ended */
};

struct standing standing_read(struct store *store, uint64_t volume);
void standing_write(struct store *store, uint64_t volume, const struct standing *standing);

/* How much of a replica a peer has merged, and in which of its runs it said so. */
struct receipt {
    uint64_t sequence;
    uint64_t peer_run;
};

struct receipt receipt_read(struct store *store, uint64_t volume, uint64_t peer);
void receipt_write(struct store *store, uint64_t volume, uint64_t peer, struct receipt receipt);

/* Deletes the peer's receipt and bookmarks. False if there were none. */
bool peers_forget(struct store *store, uint64_t volume, uint64_t peer);

/* The same for all peers. */
void peers_forget_all(struct store *store, uint64_t volume);

struct invitation {
    struct hash secret_hash;
    uint64_t volume;
    int64_t expires;
    uint64_t used_by; /* a site, or 0 */
};

/* Finds by secret_hash and volume, and fills in the rest. */
bool invitation_read(struct store *store, struct invitation *invitation);
void invitation_write(struct store *store, const struct invitation *invitation);
void invitations_prune(struct store *store, int64_t expired_before);

/* How far one volume has been pulled from one data directory of a peer. */
struct bookmark {
    uint64_t id; /* names its stage, and holds its blocks */
    uint64_t volume;
    uint64_t peer;
    uint64_t instance;
    uint64_t epoch;
    uint64_t merged_run; /* 0 until a full pull has finished */
    uint64_t merged_sequence;
    uint64_t staged_run;
    uint64_t staged_sequence;
    uint64_t collections;
    int64_t audited;
};

/* Finds by volume, peer and instance, and fills in the rest. */
bool bookmark_read(struct store *store, struct bookmark *bookmark);
void bookmark_write(struct store *store, const struct bookmark *bookmark);

/* The struct bookmark rows of a volume. The caller unrefs. */
GArray *bookmarks_list(struct store *store, uint64_t volume);

/* Deletes it with its stage, and releases the blocks that were held for it. */
void bookmark_delete(struct store *store, const struct bookmark *bookmark);

/* A stage keeps the records of an unfinished pull, in order of arrival. */
struct staged {
    uint64_t arrival; /* never 0 */
    GBytes *encoded;
};

/* Returns true if it replaced a record with this id that was not merged. */
bool stage_put(struct store *store, uint64_t stage, uint64_t id, GBytes *encoded);

/* The next few struct staged that are not merged; none at the end. The caller unrefs. */
GArray *stage_read(struct store *store, uint64_t stage, uint64_t after);

/* An empty array of the same kind. */
GArray *stage_new_rows(void);

/* Whether more than `count` are not merged. */
bool stage_exceeds(struct store *store, uint64_t stage, unsigned count);

/* Of those that are not merged, or 0. */
uint64_t stage_last_arrival(struct store *store, uint64_t stage);

/* The record with this id, if it is not merged; or NULL. The caller unrefs it. */
GBytes *stage_get(struct store *store, uint64_t stage, uint64_t id);

void stage_mark_merged(struct store *store, uint64_t stage, uint64_t id);

/* True for merged records too. */
bool stage_contains(struct store *store, uint64_t stage, uint64_t id);

void stage_clear(struct store *store, uint64_t stage);

#endif
