/* Where objects are, going by their records. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_PATHS_H
#define BANYAN_REPLICA_TREE_PATHS_H

#include "replica/tree/objects.h"

/* In the root of every volume. It can be entered, but is not listed. */
#define CONTROL_NAME ".banyan"

/* Of the directory LISTS_ID: anyone can add a file, and only its owner can remove it. */
#define LISTS_OWNERSHIP ((const struct ownership){.mode = 01777})

/* Repairs leave no cycle. This bounds a walk that comes before them. */
#define PATHS_DEPTH_MAX 100000

/* Clients put no directory deeper than this, so the walk that rules a cycle out always ends. */
#define PATHS_NESTING_MAX 2048

/* 0, or ENAMETOOLONG if `directory` is too deep to take another. */
int paths_check_nesting(struct replica *replica, uint64_t directory);

/* The object that stands for `id` after any merges. */
uint64_t paths_resolve(struct replica *replica, uint64_t id);

/* The directory that holds a directory, live or removed; 0 for the root or a collected one. */
uint64_t paths_parent(struct replica *replica, uint64_t directory);

/* Whether `directory` is `ancestor`, or lies below it. */
bool paths_is_within(struct replica *replica, uint64_t directory, uint64_t ancestor);

/* Where a directory's counterpart hangs in the orphanage. The caller frees the name. */
struct place paths_shadow_place(const struct record *directory);

/* The place's path from the root, through removed directories too. Free it with g_free. */
char *paths_of(struct replica *replica, const struct place *place);

/* The path under which a client finds `name` in a directory or a shadow. Free it with g_free. */
char *paths_shown(struct replica *replica, uint64_t key, const char *name);

#endif
