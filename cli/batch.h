/* Gathers entries and their bytes into requests to files/write, each of which is one flush. */
#ifndef BANYAN_CLI_BATCH_H
#define BANYAN_CLI_BATCH_H

#include "cli/api.h"

struct batch {
    const char *directory;
    json_t *parameters; /* volume, path and transfer */
    json_t *entries;
    GByteArray *payload;
    size_t text_size;   /* roughly, of the entries as JSON */
    json_t *open_entry; /* of the file whose bytes are being added */
    size_t open_start;  /* where they start in the payload */
};

/* Takes `place`, the parameters that api_place gave. */
void batch_init(struct batch *batch, const char *directory, json_t *place);
void batch_clear(struct batch *batch);

/* Takes an entry without bytes. */
bool batch_add(struct batch *batch, json_t *entry, GError **error);

/* Takes the entry of a file. Its bytes follow, in order, and then one of the last two calls. */
void batch_open_file(struct batch *batch, json_t *entry);
bool batch_add_bytes(struct batch *batch, uint64_t offset, const void *bytes, size_t length,
                     GError **error);
bool batch_close_file(struct batch *batch, uint64_t size, GError **error);
void batch_abandon_file(struct batch *batch);

/* Sends what is gathered. On return it is durable. */
bool batch_send(struct batch *batch, GError **error);

#endif
