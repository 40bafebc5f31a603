/*
 * A replica's stock: one row for each content that its entries or its history name, which says
 * whether the bytes are kept here, and why. docs/selective-replication.md has the rules. Holes
 * have no row. All under the store's lock.
 */
#ifndef BANYAN_REPLICA_STORE_STOCK_H
#define BANYAN_REPLICA_STORE_STOCK_H

#include "replica/model/content.h"
#include "replica/store/replicas.h"

/* Holdings are published in buckets, by the start of the hash. One more stands for the summary. */
#define STOCK_BUCKETS 1024U
#define STOCK_SUMMARY STOCK_BUCKETS

/* The numbers are stored. They follow from the other fields. */
enum stock_state {
    STOCK_PINNED,  /* kept */
    STOCK_PAST,    /* kept by a full replica, though no name shows it */
    STOCK_REMOTE,  /* neither kept nor pinned */
    STOCK_SURPLUS, /* kept until another site confirms it */
    STOCK_MISSING, /* pinned, and not here yet */
    STOCK_STATES,
};

struct stock_item {
    struct content content;
    int64_t rows;  /* of entries and history */
    int64_t shown; /* those that are entries */
    int64_t pins;  /* those of them that are pinned */
    bool is_kept;  /* the row has a reference to the root */
    bool is_lent;  /* a site that lacks it may count on this one */
    bool was_pinned;
    uint64_t used;      /* as content_used */
    uint64_t owed;      /* the sequence that must be stable before it may go, or 0 */
    uint64_t offer;     /* the question that is out about it, or 0 */
    struct dot version; /* one that has this content */
    enum stock_state state;
};

struct stock_total {
    uint64_t count;
    uint64_t bytes;
};

/* False, with only `content` set, if there is no row. */
bool stock_get(const struct shelf *shelf, const struct content *content, struct stock_item *item);

/* Whether a content with this root is named here, but not kept. */
bool stock_lacks_root(const struct shelf *shelf, const struct hash *root);

/* Keeps a content that has a row, if it is stored for this volume. Returns whether it is kept. */
bool stock_keep(const struct shelf *shelf, const struct content *content);

/* Notes a question about a kept content. */
void stock_offer(const struct shelf *shelf, const struct content *content, uint64_t offer);

/* Lends a content for another site to drop it. False if it is not kept, or not wanted here. */
bool stock_confirm(const struct shelf *shelf, const struct content *content);

/* Stops keeping a content. Its blocks go at the commit, unless something else refers to them. */
void stock_drop(const struct shelf *shelf, const struct content *content);

/* Lent contents that have lost their last name wait for a sequence, and then for it to be stable.
 */
bool stock_has_undated(const struct shelf *shelf);
void stock_date(const struct shelf *shelf, uint64_t sequence);

/* Ends a bounded number of the debts up to `stable`. Returns true while more are left. */
bool stock_settle(const struct shelf *shelf, uint64_t stable);

/*
 * Arrays of up to `limit` struct stock_item that follow `after`, which the caller unrefs: those in
 * STOCK_SURPLUS or STOCK_MISSING, and those that are kept and either shown or owed.
 */
GArray *stock_list(const struct shelf *shelf, enum stock_state state, const struct content *after,
                   unsigned limit);
GArray *stock_list_needed(const struct shelf *shelf, const struct content *after, unsigned limit);

/* How many of the latter do not have this offer. */
uint64_t stock_count_needed(const struct shelf *shelf, uint64_t offer);

void stock_totals(const struct shelf *shelf, struct stock_total totals[STOCK_STATES]);

/* Sets the shelf's `is_selective` and `lent` from the table. */
void stock_load_terms(struct shelf *shelf);

/* Lends all that the entries show at this sequence. */
void stock_lend(struct shelf *shelf, uint64_t sequence);

/* The pins, encoded. A shelf that has any bytes here is selective. Free them with g_free. */
char *stock_rules(const struct shelf *shelf, size_t *length);
void stock_set_rules(struct shelf *shelf, const void *rules, size_t length);

/* After the entries and the history are gone. */
void stock_delete_all(const struct shelf *shelf);

unsigned stock_bucket_of(const struct hash *root);

/* The roots in a bucket, ascending, that a selective shelf keeps or a full one does not. */
GArray *stock_list_bucket(const struct shelf *shelf, unsigned bucket);

/* Buckets that may differ from what was published. Taking gives uint64_t, and clears the marks. */
void stock_mark_bucket(const struct shelf *shelf, unsigned bucket);
bool stock_has_marked_buckets(const struct shelf *shelf);
GArray *stock_take_marked_buckets(const struct shelf *shelf);

/* The rest is for the tables of entries and history. */
void stock_add_entry(const struct shelf *shelf, const struct content *content, struct dot version,
                     bool is_pinned);
void stock_delete_entry(const struct shelf *shelf, const struct content *content, bool is_pinned,
                        uint64_t since_sequence);
void stock_change_pins(const struct shelf *shelf, const struct content *content, int change);
void stock_change_history(const struct shelf *shelf, const struct content *content, int change);

#endif
