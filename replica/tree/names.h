/* The entries of directories, with a cache for lookups. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_NAMES_H
#define BANYAN_REPLICA_TREE_NAMES_H

#include "replica/store/entries.h"
#include "replica/tree/objects.h"

/* What a name leads to. `handle` is 0 if nothing has the name. */
struct target {
    uint64_t handle;
    uint32_t space;
};

GHashTable *names_new_cache(void);

struct target names_lookup(struct replica *replica, uint64_t key, const char *name);

/* These move the directory's times on. */
void names_add(struct replica *replica, const struct entry *entry);
void names_delete(struct replica *replica, const struct entry *entry);

/* For another version under the same name and handle, which leaves the directory as it was. */
void names_refresh(struct replica *replica, const struct entry *old, const struct entry *entry);

#endif
