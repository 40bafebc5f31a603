#include "replica/store/references.h"

#include "base/log.h"
#include "replica/store/catalog.h"
#include "replica/store/internal.h"

/* The rows that one commit may touch to free blocks, beyond as many as it added. */
#define FREEING_BUDGET 1024

struct change {
    struct hash hash; /* first, so that a change is its own key */
    int64_t amount;
    bool examine; /* the stored count may be 0 already */
    struct change *next;
};

struct references {
    GHashTable *changes;
    struct change *queues[BLOCK_LEVELS];
    int64_t budget;
    bool keep_all;
};

struct references *references_new(void)
{
    struct references *references = g_new0(struct references, 1);
    references->changes = block_table_new(g_free, NULL);
    references->budget = FREEING_BUDGET;
    return references;
}

void references_free(struct references *references)
{
    g_hash_table_unref(references->changes);
    g_free(references);
}

void references_forget(struct references *references)
{
    g_hash_table_remove_all(references->changes);
    memset(references->queues, 0, sizeof references->queues);
    references->budget = FREEING_BUDGET;
}

void references_keep_all(struct references *references, bool keep)
{
    references->keep_all = keep;
}

void references_change(struct store *store, const struct hash *hash, unsigned level, int64_t change)
{
    if (hash_is_hole(hash)) {
        return;
    }
    struct references *references = store->references;
    struct change *pending = g_hash_table_lookup(references->changes, hash);
    if (pending == NULL) {
        struct change **queue = &references->queues[MIN(level, BLOCK_LEVELS - 1)];
        pending = g_new(struct change, 1);
        *pending = (struct change){.hash = *hash, .next = *queue};
        *queue = pending;
        g_hash_table_add(references->changes, pending);
    }
    pending->amount += change;
    store_mark_dirty(store);
}

static int64_t rows_to_free(unsigned level, size_t length)
{
    return 1 + (level > 0 ? (int64_t)(length / HASH_SIZE) : 0);
}

static void change_children(struct store *store, const struct node *node, unsigned level,
                            int64_t change)
{
    for (size_t index = 0; index < BLOCK_FANOUT; index++) {
        references_change(store, &node->children[index], level - 1, change);
    }
}

void references_add_block(struct store *store, const struct block *block)
{
    store->references->budget += rows_to_free(block->level, block->length);
    if (block->level > 0) {
        struct node node = node_from_bytes(block->bytes, block->length);
        change_children(store, &node, block->level, 1);
    }
}

/* A rotted node does not tell who its children are, so it stays until it is mended. */
static bool try_to_free(struct store *store, const struct stored_block *block)
{
    struct references *references = store->references;
    if (references->budget <= 0 || references->keep_all) {
        store->wants_tidying = true;
        return false;
    }
    if (block->level > 0) {
        struct node node;
        if (!catalog_read_node(store, block, &node)) {
            return false;
        }
        change_children(store, &node, block->level, -1);
    }
    references->budget -= rows_to_free(block->level, block->length);
    catalog_remove(store, block);
    return true;
}

static void apply_change(struct store *store, const struct hash *hash, int64_t amount)
{
    struct stored_block block;
    bool found = catalog_find(store, hash, &block);
    if (store_failure(store) != 0) {
        return;
    }
    int64_t count = found ? block.references + amount : -1;
    if (count < 0) {
        log_error("%s: the references to a block do not add up; run 'banyan fsck --repair'",
                  store->directory);
        count = 1; /* a leak can be repaired, and a loss cannot */
    }
    if (found && (count > 0 || !try_to_free(store, &block))) {
        sql_run(store, "UPDATE blocks SET refs = ? WHERE hash = ?", "ih", count, hash);
    }
}

/* Parents come first, so that what they give up cancels before a child's row is touched. */
static struct change *take_next(struct references *references)
{
    for (unsigned level = BLOCK_LEVELS; level > 0; level--) {
        struct change *change = references->queues[level - 1];
        if (change != NULL) {
            references->queues[level - 1] = change->next;
            g_hash_table_steal(references->changes, change);
            return change;
        }
    }
    return NULL;
}

void references_apply(struct store *store)
{
    struct references *references = store->references;
    for (struct change *change; (change = take_next(references)) != NULL; g_free(change)) {
        if (change->amount != 0 || change->examine) {
            apply_change(store, &change->hash, change->amount);
        }
    }
    references->budget = FREEING_BUDGET;
}

bool references_collect(struct store *store)
{
    struct query *query = sql_query(store,
                                    "SELECT hash, level FROM blocks "
                                    "WHERE refs = 0 AND (damaged <> 1 OR level = 0) LIMIT ?",
                                    "u", FREEING_BUDGET);
    bool found = false;
    while (sql_next(query)) {
        struct hash hash = sql_hash(query, 0);
        references_change(store, &hash, (unsigned)sql_number(query, 1), 0);
        struct change *change = g_hash_table_lookup(store->references->changes, &hash);
        if (change != NULL) {
            change->examine = true;
            found = true;
        }
    }
    return found;
}

void references_drop_rotted(struct store *store)
{
    g_autoptr(GArray) damaged = blocks_damaged(store, G_MAXINT32);
    for (unsigned index = 0; index < damaged->len; index++) {
        const struct hash *hash = &g_array_index(damaged, struct block, index).hash;
        struct stored_block block;
        if (catalog_find(store, hash, &block) && block.references == 0 &&
            !g_hash_table_contains(store->references->changes, hash)) {
            catalog_remove(store, &block);
        }
    }
}
