/* How fast, and at which times, this site exchanges with a peer. They stay at this site. */
#ifndef BANYAN_REPLICA_SYNC_TERMS_H
#define BANYAN_REPLICA_SYNC_TERMS_H

#include "replica/sync/peer.h"

/* Under the lock. */
void terms_load(struct peer *peer);

/* Follows the peer's schedule as time passes. */
void terms_advance(struct peer *peer);

/* Gives an open link its peer's limits, and tells the other end. Closes it outside the schedule. */
void terms_apply(struct link *link, const struct peer *peer);

/* What either end allows in each direction. */
struct rates terms_in_force(const struct link *link);

/* About a second's worth at `rate`, up to `most`, so that no message holds up the rest for long. */
size_t terms_portion(uint64_t rate, size_t most);

/* The least such portion of what this site receives over the links of a volume. */
size_t terms_least_portion(struct engine *engine, uint64_t volume, size_t most);

/* Adds send_limit, receive_limit, schedule and off_schedule to the report of a peer. */
void terms_describe(const struct peer *peer, json_t *report);

#endif
