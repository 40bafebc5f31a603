/* Dots, which name single changes, and version vectors, which name sets of them. */
#ifndef BANYAN_REPLICA_MODEL_VECTOR_H
#define BANYAN_REPLICA_MODEL_VECTOR_H

#include <stdbool.h>
#include <stdint.h>

/* A writer is one run of one replica. Its counter starts at 1. */
struct dot {
    uint64_t writer;
    uint64_t counter;
};

/* The highest counter of each writer, sorted by writer. All zeros is the empty vector. */
struct vector {
    uint32_t count;
    struct dot *dots;
};

/* The fixed order that breaks ties: by counter, then by writer. */
int dot_compare(struct dot left, struct dot right);
bool dot_equal(struct dot left, struct dot right);

void vector_clear(struct vector *vector);
struct vector vector_copy(const struct vector *vector);
void vector_add(struct vector *vector, struct dot dot);
void vector_merge(struct vector *vector, const struct vector *other);
bool vector_covers(const struct vector *vector, struct dot dot);
bool vector_equal(const struct vector *left, const struct vector *right);

/* The writer's counter, or 0. */
uint64_t vector_counter(const struct vector *vector, uint64_t writer);

/* The index that the writer has, or would have, among the dots. */
uint32_t vector_position(const struct vector *vector, uint64_t writer);

/* Whether `vector` covers all that `other` does. */
bool vector_includes(const struct vector *vector, const struct vector *other);

#endif
