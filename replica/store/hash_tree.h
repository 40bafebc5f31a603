/* The tree of blocks that holds one content. Leaves are numbered from 0. All under the lock. */
#ifndef BANYAN_REPLICA_STORE_HASH_TREE_H
#define BANYAN_REPLICA_STORE_HASH_TREE_H

#include "replica/store/catalog.h"

/* Finds leaves, and remembers the lowest node on the way for the next search. */
struct leaf_finder {
    struct store *store;
    struct content content;
    bool has_node;
    uint64_t node_first; /* the first leaf under `node` */
    struct node node;
};

void leaf_finder_init(struct leaf_finder *finder, struct store *store,
                      const struct content *content);

/* The hash of a leaf within the content's size. False if a node on the way is damaged. */
bool leaf_finder_get(struct leaf_finder *finder, uint64_t leaf, struct hash *hash);

/* The first leaf from `leaf` on that is not known to be a hole, or UINT64_MAX. */
uint64_t hash_tree_seek(struct store *store, const struct content *content, uint64_t leaf);

struct leaf_change {
    uint64_t leaf;
    struct hash hash; /* stored, or a hole */
    size_t length;
};

struct tree_edit {
    uint64_t volume;
    uint64_t kept_leaves; /* old leaves from this one on become holes */
    uint64_t size;
    const struct leaf_change *changes; /* ascending */
    size_t change_count;
};

/* Adds the nodes that `base` needs to become *result. False if a node on the way is damaged. */
bool hash_tree_edit(struct store *store, const struct content *base, const struct tree_edit *edit,
                    struct content *result);

/* How many leaves that many bytes take. */
uint64_t hash_tree_leaves(uint64_t size);

/* How many leaves a block of this level has room for. */
uint64_t hash_tree_leaves_under(unsigned level);

#endif
