#include "replica/store/content.h"

#include "replica/store/hash_tree.h"
#include "replica/store/references.h"

void content_retain(struct store *store, const struct content *content)
{
    references_change(store, &content->root, block_root_level(content->size), 1);
}

void content_release(struct store *store, const struct content *content)
{
    references_change(store, &content->root, block_root_level(content->size), -1);
}

bool content_is_stored(struct store *store, const struct content *content)
{
    struct stored_block root;
    return hash_is_hole(&content->root) || (catalog_find(store, &content->root, &root) &&
                                            root.level == block_root_level(content->size));
}

bool content_is_stored_for(struct store *store, uint64_t volume, const struct content *content)
{
    struct stored_block root;
    return hash_is_hole(&content->root) ||
           (catalog_find_for(store, volume, &content->root, &root) &&
            root.level == block_root_level(content->size));
}

uint64_t content_used(struct store *store, const struct content *content)
{
    uint64_t used = catalog_used(store, &content->root);
    return used != 0 || hash_is_hole(&content->root) ? used : content->size;
}

uint64_t content_seek_data(struct store *store, const struct content *content, uint64_t offset)
{
    if (offset >= content->size) {
        return content->size;
    }
    uint64_t leaf = hash_tree_seek(store, content, offset / BLOCK_SIZE);
    return leaf < hash_tree_leaves(content->size) ? MAX(offset, leaf * BLOCK_SIZE) : content->size;
}

struct content content_from_bytes(struct store *store, uint64_t volume, const void *bytes,
                                  size_t length)
{
    g_assert(length <= BLOCK_SIZE);
    struct block block = {.bytes = bytes, .length = length};
    block_identify(&block);
    catalog_add_inline(store, volume, &block, block.length);
    return (struct content){length, block.hash};
}
