/* The table of what resolvers have tried at this site. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_ATTEMPTS_H
#define BANYAN_REPLICA_STORE_ATTEMPTS_H

#include "replica/store/replicas.h"

extern const char schema_attempts[];

/* NULL if nothing is kept for the conflict. Free it with g_free. */
char *attempts_get(const struct shelf *shelf, uint64_t conflict);

/* Whether the resolvers are done with the conflict. */
bool attempts_are_over(const struct shelf *shelf, uint64_t conflict);

void attempts_put(const struct shelf *shelf, uint64_t conflict, const char *text, bool are_over);

/* For a conflict that has ended: if it opens again, resolvers come before people again. */
void attempts_resume(const struct shelf *shelf, uint64_t conflict);

void attempts_delete_all(const struct shelf *shelf);

#endif
