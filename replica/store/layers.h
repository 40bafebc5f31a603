/*
 * Layers: numbered files of blocks. Each is written once; after that, ranges that nothing uses
 * are punched out, and at last it is removed. This is the only code that touches them.
 * Safe from any thread, with or without the store's lock. An int result is 0 or an errno.
 */
#ifndef BANYAN_REPLICA_STORE_LAYERS_H
#define BANYAN_REPLICA_STORE_LAYERS_H

#include "base/error.h"

#include <stdint.h>

/*
 * Transfers of this size go around the page cache. The client caches what it streams, and a second
 * copy here would only push out the database's pages.
 */
#define LAYER_STREAM_BYTES ((size_t)1 << 20)

struct layers;

/* A layer that is being written or read. Start from LAYER_CLOSED. */
struct layer {
    uint64_t id; /* never 0 */
    int descriptor;
    uint8_t *window; /* the file's bytes from `start` up to `end`: unwritten, or read ahead */
    uint64_t start;
    uint64_t end;
};

#define LAYER_CLOSED ((struct layer){.descriptor = -1})

/* Whether a data directory, which need not be open, holds any layer. */
bool layers_exist(const char *data_directory);

int layers_open(const char *data_directory, struct layers **layers);
void layers_close(struct layers *layers);

/* Ids up to this one are taken. Returns false if `id` itself is being written. */
bool layers_reserve(struct layers *layers, uint64_t id);

/* The names of all files, which layers_parse_name turns into ids, or 0. NULL on failure. */
GDir *layers_list(struct layers *layers);
uint64_t layers_parse_name(const char *name);

/* Writing. A block is at most LAYER_STREAM_BYTES long. Only layer_sync makes it readable. */
int layer_create(struct layers *layers, struct layer *layer);
int layer_append(struct layer *layer, const void *bytes, size_t length, uint64_t *position);
int layer_sync(struct layers *layers, struct layer *layer);

/* Ends the writing, and removes the file unless the database now names it. */
void layer_finish(struct layers *layers, struct layer *layer, bool named);

/* These two keep the file open in `layer` for the next call, until layer_close. */
int layer_read(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position,
               void *bytes, size_t length);
int layer_punch(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position,
                size_t length);
void layer_close(struct layer *layer);

/* A hint that layer_read will be asked for the LAYER_STREAM_BYTES from this block on. */
void layer_read_ahead(struct layers *layers, struct layer *layer, uint64_t id, uint64_t position);

/* Where the block after this one lies. */
uint64_t layer_next_position(uint64_t position, size_t length);

int layer_remove(struct layers *layers, uint64_t id);

/* Copies a layer, holes kept. layers_sync makes the names of the copies durable. */
int layer_copy(struct layers *from, struct layers *to, uint64_t id);
int layers_sync(struct layers *layers);

/* Removes all layers of a copy that could not be finished. */
void layers_discard(const char *data_directory);

#endif
