/* A file as the plain list of what was done to it, so that it can be of any size. */
#ifndef BANYAN_TESTS_STORE_MODEL_H
#define BANYAN_TESTS_STORE_MODEL_H

#include "replica/store/content.h"

struct edit {
    uint64_t offset;      /* the new size, for a truncation */
    const uint8_t *bytes; /* NULL for a truncation; never freed */
    size_t count;
};

#define EDIT_BYTES_MAX (6 * BLOCK_SIZE)

/* A write or a truncation near `place`, often on or next to the edge of a block. */
struct edit edit_random(GRand *random, uint64_t place);
void edit_apply(const struct edit *edit, struct draft *draft);

/* A model is a GArray of struct edit. */
GArray *model_new(void);
uint64_t model_size(const GArray *model);
void model_read(const GArray *model, uint64_t offset, uint8_t *bytes, size_t count);

#endif
