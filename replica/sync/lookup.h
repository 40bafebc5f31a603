/* Looking a peer's address up in a thread of its own, because that can take seconds. */
#ifndef BANYAN_REPLICA_SYNC_LOOKUP_H
#define BANYAN_REPLICA_SYNC_LOOKUP_H

#include "base/address.h"

struct lookup;

struct lookup *lookup_start(const char *text, GError **error);

/* Becomes readable when the answer is there. */
int lookup_descriptor(const struct lookup *lookup);

/* Only once it is. */
bool lookup_answer(struct lookup *lookup, struct address *address, GError **error);

/* Does not wait for the thread. */
void lookup_release(struct lookup *lookup);

#endif
