/* Reads blocks in the order of their hashes, to find rot before it is needed. */
#include "replica/store/catalog.h"
#include "replica/store/internal.h"

#define CURSOR_KEY "store.scrub_cursor"
#define BYTES_BETWEEN_SAVES (UINT64_C(64) << 20)

/* Even the shortest block costs a disk read. */
#define BLOCK_COST_MIN ((size_t)4096)

static bool has_hash(const struct stored_block *stored, const uint8_t *bytes)
{
    struct block block = {.level = stored->level, .bytes = bytes, .length = stored->length};
    block_identify(&block);
    return hash_equal(&block.hash, &stored->hash);
}

/* Hashes without the lock. Returns 0, EBADMSG, or an errno that says nothing about the block. */
static int verify(struct store *store, const struct stored_block *block, uint8_t *bytes)
{
    int code = block->layer != 0 || catalog_read_inline(store, block, bytes) ? 0 : EBADMSG;
    struct pause pause;
    if (store_pause(store, &pause) != 0) {
        code = EIO;
    }
    if (code == 0 && block->layer != 0) {
        struct layer layer = LAYER_CLOSED;
        code = catalog_read_layer(store, &layer, block, bytes);
        layer_close(&layer);
    }
    if (code == 0 && !has_hash(block, bytes)) {
        code = EBADMSG;
    }
    store_resume(store, &pause);
    return code;
}

bool scrub_next(struct store *store, struct hash *cursor, size_t *length, int *verdict)
{
    struct stored_block block;
    /* Only a rotted key fails to advance. */
    if (!catalog_find_after(store, cursor, &block) ||
        memcmp(&block.hash, cursor, sizeof *cursor) <= 0) {
        return false;
    }
    *cursor = block.hash;
    *length = block.length;
    uint8_t *bytes = g_malloc(block.length + 1);
    *verdict = verify(store, &block, bytes);
    g_free(bytes);
    /* A read can fail for a while, as when a disk was unplugged, so marks are also taken off. */
    if (*verdict == (block.damaged ? 0 : EBADMSG)) {
        catalog_mark(store, &block, !block.damaged);
    }
    return true;
}

static struct hash saved_cursor(struct store *store)
{
    struct hash cursor = {{0}};
    g_autoptr(GBytes) saved = store_get(store, CURSOR_KEY);
    if (saved != NULL && g_bytes_get_size(saved) == sizeof cursor) {
        memcpy(&cursor, g_bytes_get_data(saved, NULL), sizeof cursor);
    }
    return cursor;
}

/* Saving is rare, so that a slow scrub does not keep an idle disk writing. */
static void keep_cursor(struct store *store, const struct hash *cursor)
{
    store->scrub_cursor = *cursor;
    if (store->scrubbed_bytes < BYTES_BETWEEN_SAVES && !hash_is_hole(cursor)) {
        return;
    }
    store->scrubbed_bytes = 0;
    struct hash saved = saved_cursor(store);
    if (!hash_equal(&saved, cursor)) {
        store_set(store, CURSOR_KEY, cursor, sizeof *cursor);
    }
}

bool store_scrub(struct store *store, uint64_t bytes)
{
    store_begin(store, STORE_READ);
    struct hash cursor =
        hash_is_hole(&store->scrub_cursor) ? saved_cursor(store) : store->scrub_cursor;
    uint64_t done = 0;
    bool more = true;
    do {
        size_t length = 0;
        int verdict = 0;
        more = scrub_next(store, &cursor, &length, &verdict);
        done += MAX(length, BLOCK_COST_MIN);
    } while (more && done < bytes);
    store->scrubbed_bytes += done;
    keep_cursor(store, more ? &cursor : &(struct hash){{0}});
    store_end(store, NULL);
    return !more;
}
