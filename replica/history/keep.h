/* What goes into history, and when it leaves. Under the store's lock. */
#ifndef BANYAN_REPLICA_HISTORY_KEEP_H
#define BANYAN_REPLICA_HISTORY_KEEP_H

#include "replica/state.h"
#include "replica/store/entries.h"

/* With history off, how long a replaced version stays for a peer that is fetching it. */
#define HISTORY_GRACE (5 * SECOND)

/* Notes what an entry showed until now. `is_overwritten` if the same file goes on there. */
void history_keep(struct replica *replica, const struct entry *entry, bool is_contested,
                  bool is_overwritten);

/* A bounded step of expiring and thinning. Returns true while more is left. */
bool history_age(struct site *site);

/* How many bytes history should give up, for its cap or for a filling disk. */
uint64_t history_excess(struct site *site);

/* A bounded step of giving up the excess, or some in any case. Returns whether any went. */
bool history_evict(struct site *site, bool in_any_case);

#endif
