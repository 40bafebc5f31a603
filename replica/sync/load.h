/* Fetching whole contents from whoever has them, to keep. Without the lock. */
#ifndef BANYAN_REPLICA_SYNC_LOAD_H
#define BANYAN_REPLICA_SYNC_LOAD_H

#include "replica/selective/demand.h"
#include "replica/sync/transfer.h"

#define LOAD_CONTENTS_MAX 1024

struct load {
    struct transfer *transfer;
    GArray *contents;   /* those that are not kept yet */
    GPtrArray *demands; /* one for each of them, or NULL where nobody waits */
    uint64_t finished;  /* the transfer's count of contents when they were last looked for */
    uint64_t kept_bytes;
    bool has_looked;
};

/* What arrives is held under the volume's id, so that a load that is cut short can resume. */
struct load *load_new(struct engine *engine, uint64_t volume, bool is_urgent);
void load_add(struct load *load, const struct content *content, struct demand *demand);

/* Returns true once it has ended. What is left in `contents` could not be had. */
bool load_advance(struct load *load);

/* Fails the demands that are left with `code`. */
void load_free(struct load *load, int code);

#endif
