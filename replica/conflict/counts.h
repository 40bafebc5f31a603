/* How much was done in a volume, at all sites together. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_COUNTS_H
#define BANYAN_REPLICA_CONFLICT_COUNTS_H

#include "replica/state.h"

#include <jansson.h>

/* Adds what was done here since the last call to this site's record of counts. */
void counts_publish(struct replica *replica);

uint64_t counts_updates(struct replica *replica);

/* {updates, name_creations} */
json_t *counts_report(struct replica *replica);

#endif
