#include "replica/store/catalog.h"

#include "base/log.h"
#include "replica/store/internal.h"
#include "replica/store/references.h"

#include <xxhash.h>

#define USED_BYTES_KEY "store.used_bytes"

/* The bytes are apart from `blocks`, so that counting a reference does not rewrite them. */
const char schema_blocks[] = "CREATE TABLE blocks ("
                             "  hash BLOB PRIMARY KEY,"
                             "  level INTEGER NOT NULL,"
                             "  length INTEGER NOT NULL,"
                             "  used INTEGER NOT NULL,"
                             "  checksum INTEGER NOT NULL,"
                             "  refs INTEGER NOT NULL,"
                             "  damaged INTEGER NOT NULL,"
                             "  layer INTEGER NOT NULL,"
                             "  position INTEGER NOT NULL,"
                             "  head BLOB NOT NULL"
                             ") WITHOUT ROWID;"
                             "CREATE INDEX blocks_unreferenced ON blocks (refs) WHERE refs = 0;"
                             "CREATE INDEX blocks_damaged ON blocks (damaged) WHERE damaged = 1;"
                             "CREATE TABLE block_bytes ("
                             "  id INTEGER PRIMARY KEY,"
                             "  bytes BLOB NOT NULL"
                             ");"
                             "CREATE TABLE layers ("
                             "  id INTEGER PRIMARY KEY,"
                             "  blocks INTEGER NOT NULL"
                             ");"
                             "CREATE TABLE unused_ranges ("
                             "  layer INTEGER,"
                             "  position INTEGER,"
                             "  length INTEGER NOT NULL,"
                             "  PRIMARY KEY (layer, position)"
                             ") WITHOUT ROWID;"
                             "CREATE TABLE holds ("
                             "  holder INTEGER,"
                             "  hash BLOB,"
                             "  PRIMARY KEY (holder, hash)"
                             ") WITHOUT ROWID;";

/* The table lists the volumes after the first. */
const char schema_block_volumes[] =
    "ALTER TABLE blocks ADD COLUMN volume INTEGER NOT NULL DEFAULT 0;"
    "CREATE TABLE block_volumes ("
    "  hash BLOB,"
    "  volume INTEGER,"
    "  PRIMARY KEY (hash, volume)"
    ") WITHOUT ROWID;";

#define SELECT_BLOCK                                                                               \
    "SELECT hash, level, length, used, checksum, refs, damaged, layer, position, head, volume "    \
    "FROM blocks "

struct node node_from_bytes(const uint8_t *bytes, size_t length)
{
    struct node node = {0};
    memcpy(&node, bytes, MIN(length, sizeof node));
    return node;
}

size_t block_length_max(unsigned level)
{
    return level == 0 ? BLOCK_SIZE : sizeof(struct node);
}

/* The seed ties the bytes to the rest of the row, which can rot too. */
uint64_t block_checksum(const struct block *block)
{
    uint64_t seed = XXH3_64bits(&block->hash, sizeof block->hash) + block->level;
    return XXH3_64bits_withSeed(block->bytes, block->length, seed);
}

static bool is_intact(const struct stored_block *stored, const uint8_t *bytes)
{
    struct block block = {stored->hash, stored->level, bytes, stored->length};
    return block_checksum(&block) == stored->checksum;
}

void catalog_load(struct store *store)
{
    store->used_bytes = store_get_number(store, USED_BYTES_KEY);
    store->committed_used_bytes = store->used_bytes;
    layers_reserve(store->layers, sql_value(store, "SELECT max(id) FROM layers", ""));
}

void catalog_save_totals(struct store *store)
{
    if (store->used_bytes != store->committed_used_bytes) {
        store_set_number(store, USED_BYTES_KEY, store->used_bytes);
    }
}

/* A rotted level or length is cut to size here, and then fails the checksum. */
static bool take_row(struct query *query, struct stored_block *block)
{
    if (!sql_next(query)) {
        return false;
    }
    unsigned level = (unsigned)MIN(sql_number(query, 1), BLOCK_LEVELS - 1);
    *block = (struct stored_block){
        .hash = sql_hash(query, 0),
        .level = level,
        .length = MIN(sql_number(query, 2), block_length_max(level)),
        .used = sql_number(query, 3),
        .checksum = sql_number(query, 4),
        .references = (int64_t)sql_number(query, 5),
        .damaged = sql_number(query, 6) == 1,
        .layer = sql_number(query, 7),
        .position = sql_number(query, 8),
        .volume = sql_number(query, 10),
    };
    size_t length = 0;
    const void *head = sql_blob(query, 9, &length);
    if (head != NULL) {
        memcpy(block->head, head, MIN(length, HEAD_SIZE));
    }
    sql_finish(query);
    return true;
}

bool catalog_find(struct store *store, const struct hash *hash, struct stored_block *block)
{
    return take_row(sql_query(store, SELECT_BLOCK "WHERE hash = ?", "h", hash), block);
}

static bool is_first_volume(const struct stored_block *block, uint64_t volume)
{
    return block->volume == 0 || block->volume == volume;
}

bool catalog_find_for(struct store *store, uint64_t volume, const struct hash *hash,
                      struct stored_block *block)
{
    return catalog_find(store, hash, block) &&
           (is_first_volume(block, volume) ||
            sql_value(store, "SELECT 1 FROM block_volumes WHERE hash = ? AND volume = ?", "hi",
                      hash, volume) != 0);
}

bool catalog_find_after(struct store *store, const struct hash *hash, struct stored_block *block)
{
    return take_row(
        sql_query(store, SELECT_BLOCK "WHERE hash > ? ORDER BY hash LIMIT 1", "h", hash), block);
}

static bool read_rest(struct store *store, uint64_t id, uint8_t *bytes, size_t wanted)
{
    struct query *query = sql_query(store, "SELECT bytes FROM block_bytes WHERE id = ?", "i", id);
    size_t length = 0;
    const void *rest = sql_next(query) ? sql_blob(query, 0, &length) : NULL;
    bool found = rest != NULL && length == wanted;
    if (found) {
        memcpy(bytes, rest, length);
    }
    sql_finish(query);
    return found;
}

bool catalog_read_inline(struct store *store, const struct stored_block *block, uint8_t *bytes)
{
    memcpy(bytes, block->head, MIN(block->length, HEAD_SIZE));
    if (block->length > HEAD_SIZE &&
        !read_rest(store, block->position, bytes + HEAD_SIZE, block->length - HEAD_SIZE)) {
        return false;
    }
    return is_intact(block, bytes);
}

bool catalog_read_checked(struct store *store, const struct stored_block *block, uint8_t *bytes)
{
    if (block->damaged) {
        return false;
    }
    if (catalog_read_inline(store, block, bytes)) {
        return true;
    }
    catalog_mark(store, block, true);
    return false;
}

bool catalog_read_node(struct store *store, const struct stored_block *block, struct node *node)
{
    *node = (struct node){0};
    return block->level > 0 && catalog_read_checked(store, block, (uint8_t *)node);
}

int catalog_read_layer(struct store *store, struct layer *layer, const struct stored_block *block,
                       uint8_t *bytes)
{
    int code =
        layer_read(store->layers, layer, block->layer, block->position, bytes, block->length);
    if (code == 0) {
        return is_intact(block, bytes) ? 0 : EBADMSG;
    }
    /* Running out of descriptors or memory says nothing about the block. */
    bool passing = code == EMFILE || code == ENFILE || code == ENOMEM || code == EACCES;
    return passing ? code : EBADMSG;
}

void catalog_mark(struct store *store, const struct stored_block *block, bool damaged)
{
    uint64_t changed = sql_run(store,
                               "UPDATE blocks SET damaged = ?1 "
                               "WHERE hash = ?2 AND layer = ?3 AND position = ?4 AND damaged <> ?1",
                               "uhii", damaged, &block->hash, block->layer, block->position);
    if (changed == 0 || !damaged) {
        return;
    }
    log_warning("%s: a stored block is damaged, and waits for a good copy from a peer",
                store->directory);
    if (store->hooks.found_damage != NULL) {
        store->hooks.found_damage(store->hooks.context);
    }
}

void catalog_add_layer(struct store *store, uint64_t layer, uint64_t blocks)
{
    sql_run(store, "INSERT INTO layers (id, blocks) VALUES (?, ?)", "ii", layer, blocks);
}

/* store_tidy gives the range back once this transaction is durable. */
static void drop_bytes(struct store *store, const struct stored_block *block)
{
    if (block->layer != 0) {
        sql_run(store, "UPDATE layers SET blocks = blocks - 1 WHERE id = ?", "i", block->layer);
        sql_run(store, "REPLACE INTO unused_ranges (layer, position, length) VALUES (?, ?, ?)",
                "iii", block->layer, block->position, (uint64_t)block->length);
        store->wants_tidying = true;
    } else if (block->position != 0) {
        sql_run(store, "DELETE FROM block_bytes WHERE id = ?", "i", block->position);
    }
    store->used_bytes -= MIN(store->used_bytes, block->length);
}

static void write_row(struct store *store, const struct block *block,
                      const struct placement *placement, int64_t references)
{
    uint64_t position = placement->position;
    size_t head_length = 0;
    if (placement->layer == 0) {
        head_length = MIN(block->length, HEAD_SIZE);
        store->uncommitted_bytes += block->length;
    }
    if (placement->layer == 0 && block->length > HEAD_SIZE) {
        sql_run(store, "INSERT INTO block_bytes (bytes) VALUES (?)", "b", block->bytes + HEAD_SIZE,
                block->length - HEAD_SIZE);
        position = (uint64_t)sqlite3_last_insert_rowid(store->database);
    }
    sql_run(store,
            "REPLACE INTO blocks "
            "  (hash, level, length, used, checksum, refs, damaged, layer, position, head, volume) "
            "VALUES (?, ?, ?, ?, ?, ?, 0, ?, ?, ?, ?)",
            "huiiiiiibi", &block->hash, block->level, (uint64_t)block->length, placement->used,
            placement->checksum, references, placement->layer, position, block->bytes, head_length,
            placement->volume);
    store->used_bytes += block->length;
}

static bool is_intact_inline(struct store *store, const struct stored_block *block)
{
    if (block->layer != 0 || block->damaged) {
        return false;
    }
    g_autofree uint8_t *bytes = g_malloc(block->length + 1);
    return catalog_read_inline(store, block, bytes);
}

/* The new copy wins: keeping the old one unread could trade good bytes for rotted ones. */
static void add_copy(struct store *store, const struct stored_block *old, const struct block *block,
                     const struct placement *placement)
{
    if (!is_first_volume(old, placement->volume)) {
        sql_run(store, "INSERT OR IGNORE INTO block_volumes VALUES (?, ?)", "hi", &block->hash,
                placement->volume);
    }
    if (placement->layer != 0 || !is_intact_inline(store, old)) {
        struct placement copy = *placement;
        copy.volume = old->volume;
        drop_bytes(store, old);
        write_row(store, block, &copy, old->references);
    }
}

void catalog_add(struct store *store, const struct block *block, const struct placement *placement)
{
    struct stored_block old;
    if (catalog_find(store, &block->hash, &old)) {
        add_copy(store, &old, block, placement);
        return;
    }
    /* Most blocks get one reference, which then cancels this change and costs no update. */
    write_row(store, block, placement, 1);
    references_change(store, &block->hash, block->level, -1);
    references_add_block(store, block);
}

void catalog_remove(struct store *store, const struct stored_block *block)
{
    sql_run(store, "DELETE FROM blocks WHERE hash = ?", "h", &block->hash);
    sql_run(store, "DELETE FROM block_volumes WHERE hash = ?", "h", &block->hash);
    drop_bytes(store, block);
}

bool catalog_read(struct store *store, const struct stored_block *block, uint8_t *bytes)
{
    if (block->layer == 0 || block->damaged) {
        return catalog_read_checked(store, block, bytes);
    }
    struct pause pause;
    struct layer layer = LAYER_CLOSED;
    int code = store_pause(store, &pause);
    if (code == 0) {
        code = catalog_read_layer(store, &layer, block, bytes);
    }
    layer_close(&layer);
    store_resume(store, &pause);
    if (code == EBADMSG) {
        catalog_mark(store, block, true);
    }
    return code == 0;
}

void catalog_add_inline(struct store *store, uint64_t volume, const struct block *block,
                        uint64_t used)
{
    if (block->length > 0) {
        catalog_add(
            store, block,
            &(struct placement){.volume = volume, .checksum = block_checksum(block), .used = used});
    }
}

uint64_t catalog_used(struct store *store, const struct hash *hash)
{
    return hash_is_hole(hash)
               ? 0
               : sql_value(store, "SELECT used FROM blocks WHERE hash = ?", "h", hash);
}
