#include "replica/store/blocks.h"

#include "base/log.h"
#include "replica/store/batch.h"
#include "replica/store/gather.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

#include <openssl/evp.h>
#include <stdlib.h>
#include <xxhash.h>

static EVP_MD *sha256;

/* Looking the algorithm up takes longer than hashing a small block. */
static void fetch_sha256(void)
{
    sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
}

size_t block_trimmed_length(const uint8_t *bytes, size_t length)
{
    static const uint8_t zeros[64];
    while (length >= sizeof zeros &&
           memcmp(bytes + length - sizeof zeros, zeros, sizeof zeros) == 0) {
        length -= sizeof zeros;
    }
    while (length > 0 && bytes[length - 1] == 0) {
        length--;
    }
    return length;
}

void block_identify(struct block *block)
{
    block->length = block_trimmed_length(block->bytes, block->length);
    block->hash = (struct hash){{0}};
    if (block->length == 0) {
        return;
    }
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fetch_sha256);
    uint8_t level = (uint8_t)block->level;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    if (context == NULL || EVP_DigestInit_ex(context, sha256, NULL) != 1 ||
        EVP_DigestUpdate(context, &level, sizeof level) != 1 ||
        EVP_DigestUpdate(context, block->bytes, block->length) != 1 ||
        EVP_DigestFinal_ex(context, block->hash.bytes, NULL) != 1) {
        log_error("OpenSSL cannot compute SHA-256, so nothing can be stored");
        abort();
    }
    EVP_MD_CTX_free(context);
}

unsigned block_root_level(uint64_t size)
{
    unsigned level = 0;
    for (uint64_t last = size > 0 ? (size - 1) / BLOCK_SIZE : 0; last > 0; last /= BLOCK_FANOUT) {
        level++;
    }
    return level;
}

/* Members choose the hashes of roots, so all of the bytes count. */
static guint hash_key(const void *hash)
{
    return (guint)XXH3_64bits(hash, HASH_SIZE);
}

static gboolean keys_equal(const void *left, const void *right)
{
    return hash_equal(left, right);
}

GHashTable *block_table_new(GDestroyNotify free_key, GDestroyNotify free_value)
{
    return g_hash_table_new_full(hash_key, keys_equal, free_key, free_value);
}

bool blocks_have(struct store *store, uint64_t volume, const struct hash *hash)
{
    struct stored_block block;
    return hash_is_hole(hash) || catalog_find_for(store, volume, hash, &block);
}

int blocks_read(struct store *store, uint64_t volume, const struct hash *hash, uint8_t *bytes,
                size_t *length)
{
    *length = 0;
    if (hash_is_hole(hash)) {
        return 0;
    }
    store_begin(store, STORE_READ);
    struct stored_block block;
    int code = ENOENT;
    if (catalog_find_for(store, volume, hash, &block)) {
        code = catalog_read(store, &block, bytes) ? 0 : EIO;
    }
    if (code == 0) {
        *length = block.length;
    }
    return store_end(store, NULL) != 0 ? EIO : code;
}

bool blocks_read_all(struct store *store, uint64_t volume, struct block *blocks, size_t count,
                     uint8_t *bytes, size_t room)
{
    struct gather gather;
    gather_init(&gather, store, &(struct content){0});
    store_begin(store, STORE_READ);
    size_t used = 0;
    for (struct block *block = blocks; block < blocks + count && !gather.failed; block++) {
        struct stored_block stored;
        gather.failed =
            !catalog_find_for(store, volume, &block->hash, &stored) || stored.length > room - used;
        if (!gather.failed) {
            *block = (struct block){block->hash, stored.level, bytes + used, stored.length};
            gather_add_block(&gather, &stored, bytes + used);
            used += stored.length;
        }
    }
    if (gather_is_pending(&gather)) {
        struct pause pause;
        gather.failed = store_pause(store, &pause) != 0;
        gather_load(&gather);
        store_resume(store, &pause);
    }
    int code = gather_finish(&gather);
    return store_end(store, NULL) == 0 && code == 0;
}

static void hold(struct store *store, uint64_t holder, const struct hash *hash, unsigned level)
{
    if (sql_run(store, "INSERT OR IGNORE INTO holds (holder, hash) VALUES (?, ?)", "ih", holder,
                hash) > 0) {
        references_change(store, hash, level, 1);
    }
}

bool blocks_hold(struct store *store, uint64_t holder, const struct hash *hash)
{
    if (hash_is_hole(hash)) {
        return true;
    }
    struct stored_block block;
    if (!catalog_find(store, hash, &block)) {
        return false;
    }
    hold(store, holder, hash, block.level);
    return true;
}

static void release(struct store *store, uint64_t holder, const struct hash *hash, unsigned level)
{
    if (!hash_is_hole(hash) &&
        sql_run(store, "DELETE FROM holds WHERE holder = ? AND hash = ?", "ih", holder, hash) > 0) {
        references_change(store, hash, level, -1);
    }
}

void blocks_release(struct store *store, uint64_t holder, const struct hash *hash)
{
    release(store, holder, hash, 0);
}

void blocks_release_holder(struct store *store, uint64_t holder)
{
    struct query *query = sql_query(store, "SELECT hash FROM holds WHERE holder = ?", "i", holder);
    bool any = false;
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 0);
        references_change(store, &hash, 0, -1);
        any = true;
    }
    if (any) {
        sql_run(store, "DELETE FROM holds WHERE holder = ?", "i", holder);
    }
}

static int measure_children(struct store *store, uint64_t volume, const struct node *node,
                            unsigned level, uint64_t *used)
{
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        struct stored_block child;
        if (hash_is_hole(&node->children[index])) {
            continue;
        }
        if (!catalog_find_for(store, volume, &node->children[index], &child)) {
            return ENOENT;
        }
        if (child.level + 1 != level) {
            return EINVAL;
        }
        *used += child.used;
    }
    return 0;
}

/* The node keeps its children from now on, so a huge file needs only a few holds at a time. */
static void release_children(struct store *store, uint64_t holder, const struct node *node,
                             unsigned level)
{
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        release(store, holder, &node->children[index], level - 1);
    }
}

static int insert_node(struct store *store, uint64_t volume, uint64_t holder,
                       const struct block *block)
{
    struct node node = node_from_bytes(block->bytes, block->length);
    uint64_t used = 0;
    int code = measure_children(store, volume, &node, block->level, &used);
    if (code == 0) {
        catalog_add_inline(store, volume, block, used);
        hold(store, holder, &block->hash, block->level);
        release_children(store, holder, &node, block->level);
    }
    return code;
}

static int insert_batch(struct batch *batch, uint64_t holder)
{
    struct store *store = batch->store;
    block_batch_insert_leaves(batch);
    int code = 0;
    for (unsigned index = 0; code == 0 && index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        if (block->level == 0) {
            hold(store, holder, &block->hash, 0);
        } else {
            code = insert_node(store, batch->volume, holder, block);
        }
    }
    return code;
}

int blocks_receive(struct store *store, uint64_t volume, uint64_t holder,
                   const struct block *blocks, size_t count)
{
    return block_batch_receive(store, volume, blocks, count, insert_batch, holder);
}

GArray *blocks_damaged(struct store *store, size_t limit)
{
    return blocks_damaged_for(store, 0, limit);
}

GArray *blocks_damaged_for(struct store *store, uint64_t volume, size_t limit)
{
    GArray *blocks = g_array_new(FALSE, FALSE, sizeof(struct block));
    struct query *query = sql_query(store,
                                    "SELECT hash, level, length FROM blocks"
                                    " WHERE damaged = 1"
                                    "   AND (?1 = 0 OR volume IN (0, ?1) OR EXISTS ("
                                    "        SELECT 1 FROM block_volumes AS more"
                                    "         WHERE more.hash = blocks.hash AND more.volume = ?1))"
                                    " LIMIT ?2",
                                    "ii", volume, (uint64_t)MIN(limit, INT64_MAX));
    while (sql_next(query)) {
        struct block block = {
            .hash = sql_hash(query, 0),
            .level = (unsigned)sql_number(query, 1),
            .length = sql_number(query, 2),
        };
        g_array_append_val(blocks, block);
    }
    return blocks;
}
