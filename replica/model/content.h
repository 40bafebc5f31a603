/* How a record refers to the bytes of a file. */
#ifndef BANYAN_REPLICA_MODEL_CONTENT_H
#define BANYAN_REPLICA_MODEL_CONTENT_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define HASH_SIZE 32

/* SHA-256. All zeros stands for a hole: bytes that are all zero, and are not stored. */
struct hash {
    uint8_t bytes[HASH_SIZE];
};

/* Equal bytes have equal size and root, however they were written. */
struct content {
    uint64_t size;
    struct hash root;
};

static inline bool hash_equal(const struct hash *left, const struct hash *right)
{
    return memcmp(left, right, sizeof *left) == 0;
}

static inline bool hash_is_hole(const struct hash *hash)
{
    return hash_equal(hash, &(const struct hash){{0}});
}

static inline bool content_equal(const struct content *left, const struct content *right)
{
    return left->size == right->size && hash_equal(&left->root, &right->root);
}

#endif
