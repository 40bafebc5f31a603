#include "replica/store/blocks.h"

#include "base/log.h"
#include "replica/store/batch.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

#include <openssl/evp.h>
#include <stdlib.h>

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

bool blocks_have(struct store *store, const struct hash *hash)
{
    return hash_is_hole(hash) ||
           sql_value(store, "SELECT 1 FROM blocks WHERE hash = ?", "h", hash) != 0;
}

static int read_stored(struct store *store, const struct stored_block *block, uint8_t *bytes)
{
    if (block->layer == 0 || block->damaged) {
        return catalog_read_checked(store, block, bytes) ? 0 : EIO;
    }
    return catalog_read_paused(store, block, bytes) == 0 ? 0 : EIO;
}

int blocks_read(struct store *store, const struct hash *hash, uint8_t *bytes, size_t *length)
{
    *length = 0;
    if (hash_is_hole(hash)) {
        return 0;
    }
    store_begin(store, STORE_READ);
    struct stored_block block;
    int code = catalog_find(store, hash, &block) ? read_stored(store, &block, bytes) : ENOENT;
    if (code == 0) {
        *length = block.length;
    }
    return store_end(store, NULL) != 0 ? EIO : code;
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

static int measure_children(struct store *store, const struct node *node, unsigned level,
                            uint64_t *used)
{
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        struct stored_block child;
        if (hash_is_hole(&node->children[index])) {
            continue;
        }
        if (!catalog_find(store, &node->children[index], &child)) {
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
        const struct hash *child = &node->children[index];
        if (!hash_is_hole(child) &&
            sql_run(store, "DELETE FROM holds WHERE holder = ? AND hash = ?", "ih", holder, child) >
                0) {
            references_change(store, child, level - 1, -1);
        }
    }
}

static int insert_node(struct store *store, uint64_t holder, const struct block *block)
{
    struct node node = node_from_bytes(block->bytes, block->length);
    uint64_t used = 0;
    int code = measure_children(store, &node, block->level, &used);
    if (code == 0) {
        catalog_add_inline(store, block, used);
        hold(store, holder, &block->hash, block->level);
        release_children(store, holder, &node, block->level);
    }
    return code;
}

static int insert_batch(struct store *store, uint64_t holder, struct batch *batch)
{
    block_batch_insert_leaves(batch);
    int code = 0;
    for (unsigned index = 0; code == 0 && index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        if (block->level == 0) {
            hold(store, holder, &block->hash, 0);
        } else {
            code = insert_node(store, holder, block);
        }
    }
    return code;
}

static int gather_batch(struct batch *batch, const struct block *blocks, size_t count)
{
    for (const struct block *block = blocks; block < blocks + count; block++) {
        if (block->level >= BLOCK_LEVELS || block->length > block_length_max(block->level)) {
            return EINVAL;
        }
        if (block->length > 0 && !hash_is_hole(&block->hash)) {
            block_batch_add(batch, block);
        }
    }
    store_begin(batch->store, STORE_READ);
    bool fits = block_batch_cost(batch) <= store_space(batch->store).free_bytes;
    store_end(batch->store, NULL);
    return fits ? 0 : ENOSPC;
}

static int store_batch(struct store *store, uint64_t holder, struct batch *batch)
{
    int code = block_batch_write(batch);
    store_begin(store, STORE_WRITE);
    code = code == 0 ? insert_batch(store, holder, batch) : block_batch_failure(batch, code);
    int failure = store_end_durably(store);
    return failure != 0 ? failure : code;
}

int blocks_receive(struct store *store, uint64_t holder, const struct block *blocks, size_t count)
{
    struct batch batch;
    block_batch_init(&batch, store);
    int code = gather_batch(&batch, blocks, count);
    if (code == 0) {
        code = store_batch(store, holder, &batch);
    }
    block_batch_clear(&batch);
    return code;
}

GArray *blocks_damaged(struct store *store, size_t limit)
{
    GArray *blocks = g_array_new(FALSE, FALSE, sizeof(struct block));
    struct query *query =
        sql_query(store, "SELECT hash, level, length FROM blocks WHERE damaged = 1 LIMIT ?", "i",
                  (uint64_t)MIN(limit, INT64_MAX));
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
