/* The site's side of the docket in replica/resolving.h. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_DOCKET_H
#define BANYAN_REPLICA_CONFLICT_DOCKET_H

#include "replica/state.h"
#include "replica/store/conflicts.h"

#include <jansson.h>

/* Tells the resolvers that the conflict has opened, changed or ended. */
void docket_note(struct replica *replica, const struct open_conflict *conflict);

/* Whether the conflict is open, and resolvers here have nothing more to try. */
bool docket_awaits_person(struct replica *replica, uint64_t conflict);

/* What resolvers here have tried, as a new array. */
json_t *docket_attempts(struct replica *replica, uint64_t conflict);

#endif
