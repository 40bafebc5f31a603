/*
 * Asking other sites to confirm contents, so that this one can do without them:
 * docs/selective-replication.md, "Dropping a content". Without the lock, unless it says otherwise.
 */
#ifndef BANYAN_REPLICA_SYNC_OFFER_H
#define BANYAN_REPLICA_SYNC_OFFER_H

#include "replica/sync/membership.h"

enum offer_purpose {
    OFFER_TO_SHED,  /* the surplus, which is dropped as it is confirmed */
    OFFER_TO_LEAVE, /* all that another site may need */
};

/* One pass over the stock. */
struct offer {
    enum offer_purpose purpose;
    uint64_t ticket;
    struct content cursor;
    struct inquiry *inquiry;
    bool is_done;
    uint64_t left; /* of the contents that it has come to, those that it has not shed */

    /* When shedding: whether a content is to stay for now. It runs under the lock. */
    bool (*holds_back)(void *context, const struct content *content);
    void *context;
};

struct offer *offer_new(struct engine *engine, enum offer_purpose purpose);
void offer_free(struct offer *offer);

/* Returns true once the pass has ended. */
bool offer_advance(struct offer *offer, struct membership *membership);

/* Under the lock, after a pass to leave: how many contents may exist nowhere else. */
uint64_t offer_count_unconfirmed(const struct offer *offer, struct replica *replica);

#endif
