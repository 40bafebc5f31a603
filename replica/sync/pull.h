/*
 * One pull: list the peer's changes into a stage, fetch the contents that they need, and merge.
 * pull.c holds the states, listing.c the first step and fetch.c the second.
 */
#ifndef BANYAN_REPLICA_SYNC_PULL_H
#define BANYAN_REPLICA_SYNC_PULL_H

#include "replica/sync/share.h"

enum pull_state {
    PULL_LISTING,
    PULL_LISTED,
    PULL_FETCHING,      /* all but the slow files */
    PULL_FETCHING_SLOW, /* those, with the rest merged */
};

struct pull {
    struct share *share;
    enum pull_state state;
    uint64_t serial; /* of the listing */
    struct bookmark bookmark;
    bool borrows; /* the source knows that contents may be left with it */

    /* The last listing. */
    GArray *writers;
    bool incomplete; /* the peer has damaged records */
    bool news;       /* it brought records */
    bool moved;      /* it brought anything */
    unsigned restarts;

    /* The pass over the stage that is under way. */
    struct transfer *transfer;
    uint64_t fed; /* the arrival of the last record that the transfer was given */
    bool fed_all;
    bool halted;        /* ask for no more, and end the pass when the replies are in */
    int64_t yielded_at; /* since when the next record is left to another pull, or 0 */

    GHashTable *slow;    /* ids */
    GHashTable *distant; /* roots that no site in reach has; to whether another might */
    uint64_t bytes;      /* of earlier passes */
    unsigned barren;     /* passes in a row that brought nothing */
    unsigned doubts;     /* listings made because the peer lacked a block */
    int64_t first_doubt;
    bool doubting;  /* the last listing was one of those */
    bool impatient; /* what is lacking will not come now */
    bool damaged;   /* because it is damaged at the peer */
};

/* Sets share->pull, or ends with share_end_pull. */
void pull_start(struct share *share);
void pull_free(struct pull *pull);

/* May end the pull. */
void pull_advance(struct pull *pull);

/* NULL if the share is NULL, or is not fetching. */
struct transfer *pull_transfer(const struct share *share);

uint64_t pull_bytes(const struct pull *pull);

/* Under the lock: appends the struct content that it should fetch for this record. */
void pull_wanted_contents(const struct pull *pull, struct replica *replica,
                          const struct record *record, GArray *contents);

/* Ends the pull because the store here failed with `code`. */
void pull_fail_locally(struct pull *pull, int code);

/* Ends the pull, with `cause` as the reason why the volume is behind. */
void pull_fail(struct pull *pull, int code, const char *cause);

/* Lists from the staged cursor on, and then sets PULL_LISTED or ends the pull. */
void listing_start(struct pull *pull);

/* Starts a pass in one of the two fetching states. */
void fetch_start(struct pull *pull, enum pull_state state);

/* Returns true when the pass has ended, well or not. */
bool fetch_advance(struct pull *pull);

#endif
