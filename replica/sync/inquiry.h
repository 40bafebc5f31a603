/*
 * A question to whichever members of a volume can answer it: for blocks, or for a confirmation
 * that contents are kept. It goes to one neighbour after another, best first, and each may pass it
 * on. docs/selective-replication.md, "Choosing a source". Without the lock.
 */
#ifndef BANYAN_REPLICA_SYNC_INQUIRY_H
#define BANYAN_REPLICA_SYNC_INQUIRY_H

#include "replica/store/blocks.h"
#include "replica/sync/link.h"

struct inquiry_item {
    struct block
        block;     /* hash and level; the bytes come with the answer, and last as the inquiry */
    uint64_t size; /* of a content that is to be confirmed */
    bool is_answered;
};

/* Each array of sites holds uint64_t. */
struct inquiry {
    struct engine *engine;
    uint64_t volume;
    wire_question question;
    struct content about; /* whose holders are asked first */
    GArray *items;
    bool is_urgent;  /* worth dialling for */
    unsigned hops;   /* that it has come */
    GArray *avoided; /* sites that someone else asks */

    bool is_done;
    GArray *searched; /* sites that have answered */

    GArray *holders;
    GArray *tried; /* links */
    GPtrArray *attempts;
    GPtrArray *buffers;
};

/* Add items, and then call inquiry_advance. Ticks do the rest, until `is_done`. */
struct inquiry *inquiry_new(struct engine *engine, uint64_t volume, wire_question question,
                            const struct content *about);
void inquiry_add_block(struct inquiry *inquiry, const struct hash *hash, unsigned level);
void inquiry_add_content(struct inquiry *inquiry, const struct content *content);
void inquiry_advance(struct inquiry *inquiry);
void inquiry_free(struct inquiry *inquiry);

static inline struct inquiry_item *inquiry_item(const struct inquiry *inquiry, guint index)
{
    return &g_array_index(inquiry->items, struct inquiry_item, index);
}

bool inquiry_is_answered(const struct inquiry *inquiry);

/* Whether every other member has answered. */
bool inquiry_was_exhaustive(const struct inquiry *inquiry);

/* Adds a site to such an array, unless it is there or the array is as long as the wire allows. */
void sites_add(GArray *sites, uint64_t site);
bool sites_contain(const GArray *sites, uint64_t site);

/* inquiry_route.c: the neighbour to ask next, or NULL. */
struct link *inquiry_next_link(struct inquiry *inquiry);

/* The sites that `link` need not ask. The caller unrefs the array. */
GArray *inquiry_sites_covered(const struct inquiry *inquiry);

/* Whether a member may have a link in a moment. */
bool inquiry_awaits_links(const struct inquiry *inquiry);

enum link_health {
    LINK_RESPONSIVE,
    LINK_DOUBTFUL, /* ask another as well */
    LINK_SILENT,   /* give it up */
};

enum link_health inquiry_link_health(const struct link *link);

/* inquiry_serve.c: answers those that were passed on for a neighbour, and are done. */
void relays_advance(struct engine *engine);
void relay_free(void *relay);

#endif
