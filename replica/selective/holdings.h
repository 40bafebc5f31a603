/*
 * The records in which members say what they hold: docs/selective-replication.md, "Who holds a
 * file". Under the store's lock.
 */
#ifndef BANYAN_REPLICA_SELECTIVE_HOLDINGS_H
#define BANYAN_REPLICA_SELECTIVE_HOLDINGS_H

#include "replica/exchange.h"
#include "replica/store/stock.h"

/* Brings this site's records up to date with the buckets that are marked. */
void holdings_publish(struct replica *replica);

/* For each record that a merge has changed, and then for a merge that was complete. */
void holdings_note_merged(struct replica *replica, const struct record *record);
void holdings_note_complete(struct replica *replica);

/*
 * The other members that are said to hold the item, as an array of struct member that borrows
 * from `members`. The caller unrefs it.
 */
GPtrArray *holdings_find(struct replica *replica, const GPtrArray *members,
                         const struct stock_item *item);

/* Likewise, those that pin everything. */
GPtrArray *holdings_find_full(struct replica *replica, const GPtrArray *members);

/* Whether another of `members` has said that it is selective. */
bool holdings_has_selective(struct replica *replica, const GPtrArray *members);

#endif
