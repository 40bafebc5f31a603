#include "replica/store/hash_tree.h"

#include "replica/store/cache.h"

struct subtree {
    struct hash hash;
    unsigned level;
};

struct editor {
    struct store *store;
    uint64_t volume;
    const struct leaf_change *next;
    const struct leaf_change *end;
    uint64_t kept_leaves; /* UINT64_MAX if none is dropped */
    bool failed;
};

uint64_t hash_tree_leaves(uint64_t size)
{
    return size / BLOCK_SIZE + (size % BLOCK_SIZE != 0);
}

uint64_t hash_tree_leaves_under(unsigned level)
{
    uint64_t leaves = 1;
    for (; level > 0; level--) {
        leaves *= BLOCK_FANOUT;
    }
    return leaves;
}

static struct subtree root_of(const struct content *content)
{
    return (struct subtree){content->root, block_root_level(content->size)};
}

static bool read_node(struct store *store, const struct subtree *subtree, struct node *node)
{
    if (hash_is_hole(&subtree->hash)) {
        *node = (struct node){0};
        return true;
    }
    struct stored_block block;
    if (catalog_find(store, &subtree->hash, &block)) {
        return block.level == subtree->level && catalog_read_node(store, &block, node);
    }
    *node = (struct node){0};
    return cache_read_node(
        store, 0, &(struct block){.hash = subtree->hash, .level = subtree->level}, (uint8_t *)node);
}

/* Replaces `subtree` by the part of it that has this level and holds this leaf. */
static bool descend(struct store *store, struct subtree *subtree, unsigned level, uint64_t leaf)
{
    while (subtree->level > level) {
        struct node node;
        if (!read_node(store, subtree, &node)) {
            return false;
        }
        subtree->level--;
        subtree->hash = node.children[leaf / hash_tree_leaves_under(subtree->level) % BLOCK_FANOUT];
    }
    return true;
}

void leaf_finder_init(struct leaf_finder *finder, struct store *store,
                      const struct content *content)
{
    finder->store = store;
    finder->content = *content;
    finder->has_node = false;
}

bool leaf_finder_get(struct leaf_finder *finder, uint64_t leaf, struct hash *hash)
{
    struct subtree subtree = root_of(&finder->content);
    if (subtree.level == 0) {
        *hash = subtree.hash;
        return true;
    }
    uint64_t first = leaf - leaf % BLOCK_FANOUT;
    if (!finder->has_node || finder->node_first != first) {
        finder->node_first = first;
        finder->has_node = descend(finder->store, &subtree, 1, leaf) &&
                           read_node(finder->store, &subtree, &finder->node);
    }
    if (finder->has_node) {
        *hash = finder->node.children[leaf - first];
    }
    return finder->has_node;
}

static uint64_t seek_in(struct store *store, const struct subtree *subtree, uint64_t first,
                        uint64_t leaf)
{
    if (hash_is_hole(&subtree->hash) || first + hash_tree_leaves_under(subtree->level) <= leaf) {
        return UINT64_MAX;
    }
    /* All under a damaged or absent node counts as data: reading it fails, where skipping would
     * not. */
    struct node node;
    if (subtree->level == 0 || !read_node(store, subtree, &node)) {
        return MAX(first, leaf);
    }
    uint64_t found = UINT64_MAX;
    for (size_t index = 0; index < BLOCK_FANOUT && found == UINT64_MAX; index++) {
        struct subtree child = {node.children[index], subtree->level - 1};
        found = seek_in(store, &child, first + index * hash_tree_leaves_under(child.level), leaf);
    }
    return found;
}

uint64_t hash_tree_seek(struct store *store, const struct content *content, uint64_t leaf)
{
    struct subtree root = root_of(content);
    return seek_in(store, &root, 0, leaf);
}

static struct hash add_node(const struct editor *editor, unsigned level, const struct node *node,
                            uint64_t used)
{
    struct block block = {.level = level, .bytes = (const uint8_t *)node, .length = sizeof *node};
    block_identify(&block);
    catalog_add_inline(editor->store, editor->volume, &block, used);
    return block.hash;
}

static bool has_change_before(const struct editor *editor, uint64_t leaf)
{
    return editor->next < editor->end && editor->next->leaf < leaf;
}

/* Whether the place for a subtree of this level, from this leaf on, keeps `old` as it is. */
static bool is_untouched(const struct editor *editor, const struct subtree *old, unsigned level,
                         uint64_t first)
{
    uint64_t end = first + hash_tree_leaves_under(level);
    return !has_change_before(editor, end) &&
           (hash_is_hole(&old->hash) || (old->level == level && end <= editor->kept_leaves));
}

/*
 * Returns the new subtree for one place, and sets *used to its bytes. When the content grows,
 * `old` is the old root and can be of a lower level: it then belongs at the far left.
 */
static struct hash rebuild(struct editor *editor, struct subtree old, unsigned level,
                           uint64_t first, uint64_t *used)
{
    if (first >= editor->kept_leaves) {
        old.hash = (struct hash){{0}};
    }
    if (level == 0 && has_change_before(editor, first + 1)) {
        const struct leaf_change *change = editor->next++;
        *used = change->length;
        return change->hash;
    }
    *used = catalog_used(editor->store, &old.hash);
    if (level == 0 || is_untouched(editor, &old, level, first)) {
        return old.hash;
    }
    struct node node = {{old.hash}};
    if (old.level == level && !read_node(editor->store, &old, &node)) {
        editor->failed = true;
    }
    for (size_t index = 0; index < BLOCK_FANOUT && !editor->failed; index++) {
        struct subtree child = {node.children[index], MIN(old.level, level - 1)};
        uint64_t child_first = first + index * hash_tree_leaves_under(level - 1);
        if (!is_untouched(editor, &child, level - 1, child_first)) {
            uint64_t child_used = 0;
            node.children[index] = rebuild(editor, child, level - 1, child_first, &child_used);
            *used += child_used - catalog_used(editor->store, &child.hash);
        }
    }
    return editor->failed ? old.hash : add_node(editor, level, &node, *used);
}

bool hash_tree_edit(struct store *store, const struct content *base, const struct tree_edit *edit,
                    struct content *result)
{
    bool drops_leaves = edit->kept_leaves < hash_tree_leaves(base->size);
    struct editor editor = {
        .store = store,
        .volume = edit->volume,
        .next = edit->changes,
        .end = edit->changes + edit->change_count,
        .kept_leaves = drops_leaves ? edit->kept_leaves : UINT64_MAX,
    };
    unsigned level = block_root_level(edit->size);
    struct subtree old = edit->kept_leaves > 0 ? root_of(base) : (struct subtree){0};
    if (!descend(store, &old, level, 0)) {
        return false;
    }
    uint64_t used = 0;
    *result = (struct content){edit->size, rebuild(&editor, old, level, 0, &used)};
    return !editor.failed;
}
