/* A share is one volume on one open link whose ends are both members. It decides when to pull. */
#ifndef BANYAN_REPLICA_SYNC_SHARE_H
#define BANYAN_REPLICA_SYNC_SHARE_H

#include "replica/sync/link.h"
#include "replica/sync/membership.h"

struct share {
    struct engine *engine;
    struct membership *membership;
    struct link *link;

    /* From the peer. */
    struct pull *pull;
    bool wanted;            /* it may have something new */
    bool hurried;           /* somebody waits for that */
    bool wanted_in_full;    /* forget the cursor first */
    bool asked_for_mend;    /* a full pull was made for the records that are damaged now */
    bool holds_leftovers;   /* blocks may be held for records that the peer has since replaced */
    uint64_t listings;      /* started */
    uint64_t listings_done; /* whose pull has ended, well or not */
    int64_t pull_at;        /* even if nothing is wanted */
    int64_t rest_until;     /* even if something is */
    unsigned failures;
    GError *problem; /* of the last pull; EACCES if the peer refused */
    int64_t audit_at;

    /* To the peer. */
    bool announced;     /* it knows that this end is ready */
    bool nudged;        /* and has not listed to the end since */
    uint64_t told;      /* the sequence up to which it needs no nudge */
    uint64_t peer_mark; /* share_origin under its epoch, or 0 until it has listed */
    int64_t nudge_at;
};

struct share *share_find(const struct link *link, uint64_t volume);
void share_free(struct share *share);

/* Makes the shares those that the links and the memberships call for. */
void shares_refresh(struct engine *engine);
void shares_drop(struct engine *engine, const struct membership *membership);

/* Names the peer's replica as the origin of records. It changes whenever that may lose any. */
uint64_t share_origin(const struct share *share, uint64_t epoch);

/* Asks for a pull at once. It has ended when `listings_done` reaches the result. */
uint64_t share_hurry(struct share *share);

/* Ends the pull, and frees it. Takes `problem`, which is NULL after a complete pull. */
void share_end_pull(struct share *share, GError *problem);

void share_advance_pull(struct share *share);
void share_advance_nudge(struct share *share);

#endif
