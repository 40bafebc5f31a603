/*
 * Two-phase collection of tombstones (Page et al.). A site with garbage gives out a mark. Each
 * member says that it has heard the mark, and then that it knows that all have. With every
 * member's second word, the site collects what it had at the mark. A member writes only when it
 * has something new to say, so the exchange ends by itself.
 */
#ifndef BANYAN_REPLICA_SYNC_COLLECTION_H
#define BANYAN_REPLICA_SYNC_COLLECTION_H

#include "replica/sync/membership.h"

/* Takes the next step if it is due, or if `hurried`. Sets `collecting` while another is left. */
void collection_advance(struct membership *membership, bool hurried);

/* The struct member that this site's round waits for. The caller unrefs the array. */
GPtrArray *collection_laggards(const struct membership *membership);

#endif
