/* The groups that this machine's user database gives a user. A call can carry only 16. */
#ifndef BANYAN_NFSD_GROUPS_H
#define BANYAN_NFSD_GROUPS_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* An array of uint32_t, the primary group first; NULL for an unknown user. It may wait. */
GArray *groups_of_user(uint32_t uid);

/* Remembers answers for a minute. Safe from any thread. */
struct group_cache;

struct group_cache *group_cache_new(void);
void group_cache_free(struct group_cache *cache);

/* Sets *groups as groups_of_user would, for the caller to unref. False if it would have to wait. */
bool group_cache_find(struct group_cache *cache, uint32_t uid, bool may_wait, GArray **groups);

#endif
