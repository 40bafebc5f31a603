/*
 * Nothing is looked up before it is written. A block that turns out to be stored already just
 * replaces the older copy. So there is no race with freeing, and the disk can work on the layer
 * while the blocks are being hashed.
 */
#include "replica/store/batch.h"

#include "replica/store/internal.h"

/* Blocks this short are always inline, so that reading a small file needs no other thread. */
#define SHORT_BLOCK_BYTES ((size_t)16384)

/* About what the rows of one block take. */
#define ROW_BYTES ((size_t)256)

void block_batch_init(struct batch *batch, struct store *store, uint64_t volume)
{
    *batch = (struct batch){
        .store = store,
        .volume = volume,
        .blocks = g_array_new(FALSE, FALSE, sizeof(struct block)),
        .placements = g_array_new(FALSE, TRUE, sizeof(struct placement)),
        .layer = LAYER_CLOSED,
    };
}

void block_batch_clear(struct batch *batch)
{
    if (batch->layer.id != 0) {
        layer_finish(batch->store->layers, &batch->layer, false);
    }
    g_array_unref(batch->blocks);
    g_array_unref(batch->placements);
}

void block_batch_add(struct batch *batch, const struct block *block)
{
    g_array_append_vals(batch->blocks, block, 1);
    g_array_set_size(batch->placements, batch->blocks->len);
}

static bool is_long(const struct block *block)
{
    return block->length > SHORT_BLOCK_BYTES;
}

static bool needs_layer(const struct batch *batch)
{
    size_t total = 0;
    for (unsigned index = 0; index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        total += is_long(block) ? block->length : 0;
    }
    return total > BATCH_INLINE_BYTES;
}

uint64_t block_batch_cost(const struct batch *batch)
{
    bool layered = needs_layer(batch);
    uint64_t cost = 0;
    for (unsigned index = 0; index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        /* What goes into the database passes through the log first. */
        cost += 2 * ROW_BYTES + (layered && is_long(block) ? 1 : 2) * block->length;
    }
    return cost;
}

static int fill_layer(struct batch *batch)
{
    int code = layer_create(batch->store->layers, &batch->layer);
    for (unsigned index = 0; code == 0 && index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        struct placement *placement = &g_array_index(batch->placements, struct placement, index);
        if (is_long(block)) {
            placement->layer = batch->layer.id;
            batch->layer_blocks++;
            code = layer_append(&batch->layer, block->bytes, block->length, &placement->position);
        }
    }
    return code;
}

int block_batch_write(struct batch *batch)
{
    int code = needs_layer(batch) ? fill_layer(batch) : 0;
    for (unsigned index = 0; code == 0 && index < batch->blocks->len; index++) {
        struct block *block = &g_array_index(batch->blocks, struct block, index);
        struct placement *placement = &g_array_index(batch->placements, struct placement, index);
        if (hash_is_hole(&block->hash)) {
            block_identify(block);
        }
        placement->checksum = block_checksum(block);
        placement->volume = batch->volume;
        placement->used = block->length;
    }
    if (code == 0 && batch->layer.id != 0) {
        code = layer_sync(batch->store->layers, &batch->layer);
    }
    return code;
}

void block_batch_insert_leaves(struct batch *batch)
{
    if (batch->layer.id != 0) {
        catalog_add_layer(batch->store, batch->layer.id, batch->layer_blocks);
        layer_finish(batch->store->layers, &batch->layer, true);
    }
    for (unsigned index = 0; index < batch->blocks->len; index++) {
        const struct block *block = &g_array_index(batch->blocks, struct block, index);
        if (block->level == 0 && block->length > 0) {
            catalog_add(batch->store, block,
                        &g_array_index(batch->placements, struct placement, index));
        }
    }
}

int block_batch_failure(struct batch *batch, int code)
{
    int reported = code == ENOSPC || code == EDQUOT ? ENOSPC : EIO;
    store_set_trouble(batch->store, reported, g_strerror(code));
    return reported;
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

int block_batch_receive(struct store *store, uint64_t volume, const struct block *blocks,
                        size_t count, batch_inserter *insert, uint64_t argument)
{
    struct batch batch;
    block_batch_init(&batch, store, volume);
    int code = gather_batch(&batch, blocks, count);
    if (code == 0) {
        code = block_batch_write(&batch);
        store_begin(store, STORE_WRITE);
        code = code == 0 ? insert(&batch, argument) : block_batch_failure(&batch, code);
        int failure = store_end_durably(store);
        code = failure != 0 ? failure : code;
    }
    block_batch_clear(&batch);
    return code;
}
