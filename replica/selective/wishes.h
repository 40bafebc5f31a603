/* Which contents a pull should bring before it merges a record. Under the store's lock. */
#ifndef BANYAN_REPLICA_SELECTIVE_WISHES_H
#define BANYAN_REPLICA_SELECTIVE_WISHES_H

#include "replica/exchange.h"

/* Whether a pin covers one of the record's names, with the directories as the stage has them. */
bool replica_would_pin(struct replica *replica, const struct record *incoming, uint64_t stage);

/* Whether the record would replace a version that can be read here, and that should stay so. */
bool replica_would_lose_version(struct replica *replica, const struct record *incoming);

#endif
