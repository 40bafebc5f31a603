#include "replica/store/gather.h"

#include "replica/store/internal.h"

/* The wanted part of one leaf. It lies within the stored length. */
struct piece {
    struct stored_block block;
    size_t skip;
    size_t count;
    uint8_t *bytes;
};

void gather_init(struct gather *gather, struct store *store, const struct content *content)
{
    leaf_finder_init(&gather->finder, store, content);
    gather->pending = NULL;
    gather->scratch = NULL;
    gather->cached = (struct hash){{0}};
    gather->failed = false;
    gather->damaged = NULL;
}

static int read_block(struct store *store, struct layer *layer, const struct stored_block *block,
                      uint8_t *bytes)
{
    if (block->layer != 0) {
        return catalog_read_layer(store, layer, block, bytes);
    }
    return catalog_read_checked(store, block, bytes) ? 0 : EIO;
}

/* A block is checked as a whole, so a part of it has to go through the scratch space. */
static int copy_piece(struct gather *gather, struct layer *layer, const struct piece *piece)
{
    struct store *store = gather->finder.store;
    if (piece->count == piece->block.length) {
        return read_block(store, layer, &piece->block, piece->bytes);
    }
    if (gather->scratch == NULL) {
        gather->scratch = g_malloc(BLOCK_SIZE);
    }
    if (!hash_equal(&gather->cached, &piece->block.hash)) {
        int code = read_block(store, layer, &piece->block, gather->scratch);
        if (code != 0) {
            return code;
        }
        gather->cached = piece->block.hash;
    }
    memcpy(piece->bytes, gather->scratch + piece->skip, piece->count);
    return 0;
}

/* A hole is found as a block of no length. */
static bool find_leaf(struct gather *gather, uint64_t leaf, struct stored_block *block)
{
    struct hash hash;
    if (!leaf_finder_get(&gather->finder, leaf, &hash)) {
        return false;
    }
    return hash_is_hole(&hash) || (catalog_find(gather->finder.store, &hash, block) &&
                                   block->level == 0 && !block->damaged);
}

static bool add_piece(struct gather *gather, const struct piece *piece)
{
    if (piece->block.layer == 0) {
        return copy_piece(gather, NULL, piece) == 0;
    }
    if (gather->pending == NULL) {
        gather->pending = g_array_new(FALSE, FALSE, sizeof *piece);
    }
    g_array_append_vals(gather->pending, piece, 1);
    return true;
}

static bool add_within_leaf(struct gather *gather, const struct span *span)
{
    struct piece piece = {.skip = span->offset % BLOCK_SIZE, .bytes = span->bytes};
    if (!find_leaf(gather, span->offset / BLOCK_SIZE, &piece.block)) {
        return false;
    }
    if (piece.skip < piece.block.length) {
        piece.count = MIN(span->count, piece.block.length - piece.skip);
    }
    memset(span->bytes + piece.count, 0, span->count - piece.count);
    return piece.count == 0 || add_piece(gather, &piece);
}

void gather_add_block(struct gather *gather, const struct stored_block *block, uint8_t *bytes)
{
    struct piece piece = {.block = *block, .count = block->length};
    piece.bytes = bytes;
    gather->failed = gather->failed || block->damaged || !add_piece(gather, &piece);
}

struct span span_take_leaf(struct span *rest)
{
    struct span part = *rest;
    part.count = MIN(rest->count, BLOCK_SIZE - rest->offset % BLOCK_SIZE);
    rest->offset += part.count;
    rest->bytes += part.count;
    rest->count -= part.count;
    return part;
}

void gather_add(struct gather *gather, const struct span *span)
{
    for (struct span rest = *span; rest.count > 0 && !gather->failed;) {
        struct span part = span_take_leaf(&rest);
        gather->failed = !add_within_leaf(gather, &part);
    }
}

bool gather_is_pending(const struct gather *gather)
{
    return gather->pending != NULL && !gather->failed;
}

/* If a stream's worth of adjacent blocks begins with this piece, returns the piece after them. */
static unsigned find_stream_end(const GArray *pieces, unsigned first)
{
    const struct stored_block *start = &g_array_index(pieces, struct piece, first).block;
    uint64_t position = start->position;
    for (unsigned index = first; index < pieces->len; index++) {
        const struct stored_block *block = &g_array_index(pieces, struct piece, index).block;
        if (block->layer != start->layer || block->position != position) {
            break;
        }
        position = layer_next_position(position, block->length);
        if (position - start->position >= LAYER_STREAM_BYTES) {
            return index + 1;
        }
    }
    return 0;
}

void gather_load(struct gather *gather)
{
    struct layer layer = LAYER_CLOSED;
    unsigned stream_end = 0;
    for (unsigned index = 0; gather_is_pending(gather) && index < gather->pending->len; index++) {
        const struct piece *piece = &g_array_index(gather->pending, struct piece, index);
        if (index >= stream_end && (stream_end = find_stream_end(gather->pending, index)) != 0) {
            layer_read_ahead(gather->finder.store->layers, &layer, piece->block.layer,
                             piece->block.position);
        }
        int code = copy_piece(gather, &layer, piece);
        gather->failed = code != 0;
        if (code == EBADMSG) {
            gather->damaged = &piece->block;
        }
    }
    layer_close(&layer);
}

int gather_finish(struct gather *gather)
{
    if (gather->damaged != NULL) {
        catalog_mark(gather->finder.store, gather->damaged, true);
    }
    g_clear_pointer(&gather->pending, g_array_unref);
    g_clear_pointer(&gather->scratch, g_free);
    return gather->failed ? EIO : 0;
}
