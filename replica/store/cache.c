#include "replica/store/cache.h"

#include "replica/store/batch.h"
#include "replica/store/hash_tree.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

#define BYTES_KEY "store.cache_bytes"
#define ROW_BYTES 256
#define USES_REMEMBERED 65536

/* With less, one read would evict its own blocks for ever. A fuller disk: see reading.c. */
#define ROOM_MIN (UINT64_C(8) << 20)

/* `node` is NULL where the row has a reference to the block. */
const char schema_cache[] = "CREATE TABLE cache ("
                            "  stamp INTEGER PRIMARY KEY,"
                            "  hash BLOB NOT NULL,"
                            "  volume INTEGER NOT NULL,"
                            "  cost INTEGER NOT NULL,"
                            "  node BLOB,"
                            "  UNIQUE (hash, volume)"
                            ");";

#define SELECT_ROWS "SELECT stamp, hash, cost, node IS NULL FROM cache "

struct row {
    uint64_t stamp;
    struct hash hash;
    uint64_t cost;
    bool has_reference;
};

/* A read writes nothing. Its time is applied when the block comes up for eviction. */
struct use {
    struct hash hash;
    uint64_t stamp;
};

static uint64_t next_stamp(struct store *store)
{
    if (store->cache_clock == 0) {
        store->cache_clock = sql_value(store, "SELECT max(stamp) FROM cache", "");
    }
    return ++store->cache_clock;
}

static void note_use(struct store *store, const struct hash *hash)
{
    if (g_hash_table_size(store->cache_uses) == USES_REMEMBERED) {
        g_hash_table_remove_all(store->cache_uses);
    }
    struct use use = {*hash, next_stamp(store)};
    g_hash_table_add(store->cache_uses, g_memdup2(&use, sizeof use));
}

uint64_t cache_bytes(struct store *store)
{
    return store_get_number(store, BYTES_KEY);
}

static bool take_row(struct query *query, struct row *row)
{
    bool found = sql_next(query);
    if (found) {
        *row = (struct row){sql_number(query, 0), sql_hash(query, 1), sql_number(query, 2),
                            sql_number(query, 3) != 0};
    }
    sql_finish(query);
    return found;
}

static void delete_row(struct store *store, const struct row *row)
{
    uint64_t bytes = cache_bytes(store);
    store_set_number(store, BYTES_KEY, bytes - MIN(row->cost, bytes));
    sql_run(store, "DELETE FROM cache WHERE stamp = ?", "i", row->stamp);
    g_hash_table_remove(store->cache_uses, &row->hash);
    if (row->has_reference) {
        references_change(store, &row->hash, 0, -1);
    }
}

static bool find_row(struct store *store, uint64_t volume, const struct hash *hash, struct row *row)
{
    return take_row(
        sql_query(store, SELECT_ROWS "WHERE hash = ? AND volume = ?", "hi", hash, volume), row);
}

static void remove_hash(struct store *store, uint64_t volume, const struct hash *hash)
{
    struct row row;
    if (find_row(store, volume, hash, &row)) {
        delete_row(store, &row);
    }
}

/* A block without bytes is one that is stored, with `length` bytes below it. */
static void add_row(struct store *store, uint64_t volume, const struct block *block)
{
    uint64_t cost = block->length + ROW_BYTES;
    remove_hash(store, volume, &block->hash);
    sql_run(store, "INSERT INTO cache VALUES (?, ?, ?, ?, nullif(?, x''))", "ihiib",
            next_stamp(store), &block->hash, volume, cost, block->bytes,
            block->bytes != NULL ? block->length : 0);
    store_set_number(store, BYTES_KEY, cache_bytes(store) + cost);
    if (block->bytes == NULL) {
        references_change(store, &block->hash, block->level, 1);
    }
}

void cache_add_content(struct store *store, uint64_t volume, const struct content *content)
{
    add_row(store, volume,
            &(struct block){.hash = content->root,
                            .level = block_root_level(content->size),
                            .length = catalog_used(store, &content->root)});
}

void cache_remove_content(struct store *store, uint64_t volume, const struct content *content)
{
    struct row row;
    if (find_row(store, volume, &content->root, &row) && row.has_reference) {
        delete_row(store, &row);
    }
}

static void forget_subtree(struct store *store, uint64_t volume, const struct hash *hash,
                           unsigned level)
{
    struct stored_block block;
    struct node node;
    remove_hash(store, volume, hash);
    if (level == 0 || !catalog_find(store, hash, &block) ||
        !catalog_read_node(store, &block, &node)) {
        return;
    }
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        if (!hash_is_hole(&node.children[index])) {
            forget_subtree(store, volume, &node.children[index], level - 1);
        }
    }
}

void cache_forget_content(struct store *store, uint64_t volume, const struct content *content)
{
    if (cache_bytes(store) > 0) {
        forget_subtree(store, volume, &content->root, block_root_level(content->size));
    }
}

uint64_t cache_share_of_disk(struct store *store)
{
    return (cache_bytes(store) + store_space(store).free_bytes) / 2;
}

static void evict(struct store *store, uint64_t limit, uint64_t incoming)
{
    uint64_t share = cache_share_of_disk(store);
    uint64_t room = MIN(limit, MAX(share, ROOM_MIN));
    struct row row;
    while (cache_bytes(store) + incoming > room &&
           take_row(sql_query(store, SELECT_ROWS "ORDER BY stamp LIMIT 1", ""), &row)) {
        const struct use *use = g_hash_table_lookup(store->cache_uses, &row.hash);
        if (use != NULL && use->stamp > row.stamp) {
            sql_run(store, "UPDATE cache SET stamp = ? WHERE stamp = ?", "ii", use->stamp,
                    row.stamp);
            g_hash_table_remove(store->cache_uses, &row.hash);
        } else {
            delete_row(store, &row);
        }
    }
}

void cache_trim(struct store *store, uint64_t limit)
{
    evict(store, limit, 0);
}

void cache_delete_volume(struct store *store, uint64_t volume)
{
    struct row row = {0};
    while (take_row(sql_query(store, SELECT_ROWS "WHERE stamp > ? AND volume = ? ORDER BY stamp",
                              "ii", row.stamp, volume),
                    &row)) {
        delete_row(store, &row);
    }
}

static int insert_blocks(struct batch *batch, uint64_t limit)
{
    struct store *store = batch->store;
    evict(store, limit, block_batch_cost(batch));
    block_batch_insert_leaves(batch);
    for (guint index = 0; index < batch->blocks->len; index++) {
        struct block block = g_array_index(batch->blocks, struct block, index);
        block.bytes = block.level > 0 ? block.bytes : NULL;
        add_row(store, batch->volume, &block);
    }
    return 0;
}

int cache_receive(struct store *store, uint64_t volume, const struct block *blocks, size_t count,
                  uint64_t limit)
{
    return block_batch_receive(store, volume, blocks, count, insert_blocks, limit);
}

bool cache_read_node(struct store *store, uint64_t volume, struct block *block, uint8_t *bytes)
{
    struct query *query = sql_query(
        store, "SELECT node FROM cache WHERE hash = ?1 AND ?2 IN (0, volume) AND node NOT NULL",
        "hi", &block->hash, volume);
    struct block read = {.level = block->level, .bytes = bytes};
    const void *node = sql_next(query) ? sql_blob(query, 0, &read.length) : NULL;
    bool found = node != NULL && read.length <= sizeof(struct node);
    if (found) {
        memcpy(bytes, node, read.length);
        block_identify(&read);
    }
    sql_finish(query);
    if (!found || !hash_equal(&read.hash, &block->hash)) {
        return false;
    }
    *block = read;
    return true;
}

bool cache_read_block(struct store *store, uint64_t volume, struct block *block, uint8_t *bytes)
{
    struct stored_block stored;
    store_begin(store, STORE_READ);
    bool is_stored = catalog_find_for(store, volume, &block->hash, &stored);
    bool found = is_stored ? stored.level == block->level && catalog_read(store, &stored, bytes)
                           : cache_read_node(store, volume, block, bytes);
    if (is_stored && found) {
        block->bytes = bytes;
        block->length = stored.length;
    }
    return store_end(store, NULL) == 0 && found;
}

struct search {
    struct store *store;
    uint64_t volume;
    uint64_t first_leaf;
    uint64_t end_leaf;
    size_t limit;
    GArray *missing;
};

static void search_subtree(struct search *search, struct block block, uint64_t first)
{
    if (hash_is_hole(&block.hash) || search->missing->len == search->limit ||
        first >= search->end_leaf ||
        first + hash_tree_leaves_under(block.level) <= search->first_leaf) {
        return;
    }
    struct stored_block stored;
    struct node node = {0};
    if (catalog_find_for(search->store, search->volume, &block.hash, &stored)) {
        note_use(search->store, &block.hash);
    } else if (block.level > 0 &&
               cache_read_node(search->store, search->volume, &block, (uint8_t *)&node)) {
        note_use(search->store, &block.hash);
        for (size_t index = 0; index < BLOCK_FANOUT; index++) {
            search_subtree(search,
                           (struct block){.hash = node.children[index], .level = block.level - 1},
                           first + index * hash_tree_leaves_under(block.level - 1));
        }
    } else {
        g_array_append_val(search->missing, block);
    }
}

GArray *cache_find_missing(struct store *store, const struct cache_range *range, size_t limit)
{
    const struct content *content = &range->content;
    struct search search = {
        .store = store,
        .volume = range->volume,
        .first_leaf = range->offset / BLOCK_SIZE,
        .end_leaf = hash_tree_leaves(MIN(range->offset + range->length, content->size)),
        .limit = limit,
        .missing = g_array_new(FALSE, FALSE, sizeof(struct block)),
    };
    search_subtree(&search,
                   (struct block){.hash = content->root, .level = block_root_level(content->size)},
                   0);
    return search.missing;
}

bool cache_has_range(struct store *store, const struct cache_range *range)
{
    g_autoptr(GArray) missing = cache_find_missing(store, range, 1);
    return missing->len == 0;
}
