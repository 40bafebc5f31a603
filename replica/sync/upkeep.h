/*
 * Keeping what one replica stores in step with its pins: it fetches what is missing, sheds what
 * other sites confirm, and publishes its holdings. Without the lock.
 */
#ifndef BANYAN_REPLICA_SYNC_UPKEEP_H
#define BANYAN_REPLICA_SYNC_UPKEEP_H

#include "replica/selective/pins.h"
#include "replica/sync/membership.h"

/* A walk over the contents in one state, which is repeated when there is news. */
struct pass {
    bool is_running;
    bool has_news;
    int64_t rest_until; /* even if it has */
    int64_t retry_at;   /* even if it has none; or 0 */
    uint64_t started;   /* the upkeep's `hurries` when the last pass began, */
    uint64_t served;    /* and when the last one that has ended did */
};

struct upkeep {
    /* The membership as of the last look. */
    uint64_t sequence;
    uint64_t share_changes;
    uint64_t through;
    uint64_t departures;

    bool must_look;
    bool is_sorting;
    struct stock_total totals[STOCK_STATES];
    uint64_t hurries;
    int64_t publish_at; /* or 0 */
    int64_t dialled_at; /* for an inquiry */

    struct pass filling;
    struct load *load;
    struct content cursor;
    uint64_t unfilled;     /* in this pass */
    int failure;           /* likewise */
    bool blocks_fill_disk; /* a load for a client has found no room for more */
    bool holds_blocks;     /* of contents that have not arrived whole */

    struct pass shedding;
    struct offer *offer;
    GHashTable *large; /* roots that are too large for the cache, to when they were first seen */
};

struct upkeep *upkeep_of(struct membership *membership);
void upkeep_free(struct upkeep *upkeep);

/* `hurried` publishes without the usual delay. */
void upkeep_advance(struct membership *membership, bool hurried);

/* Asks for all that can be done now. Pass the result to upkeep_has_served. */
uint64_t upkeep_hurry(struct membership *membership);
bool upkeep_has_served(struct membership *membership, uint64_t hurry);

/* A load for a client has ended. */
void upkeep_note_load(struct membership *membership, int failure);

/* For the files of the two passes: a step of each, and the end of one that leaves `left` undone. */
void upkeep_fill(struct membership *membership);
void upkeep_shed(struct membership *membership);
void upkeep_end_pass(struct membership *membership, struct pass *pass, uint64_t left);

#endif
