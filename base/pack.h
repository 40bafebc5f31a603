/* Compact byte strings: LEB128 numbers and counted bytes. */
#ifndef BANYAN_BASE_PACK_H
#define BANYAN_BASE_PACK_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

void pack_number(GByteArray *out, uint64_t number);
void pack_bytes(GByteArray *out, const void *bytes, size_t length);

/* After a read past the end, or of a malformed value, `failed` stays set and reads give zeros. */
struct unpacker {
    const uint8_t *next;
    size_t left;
    bool failed;
};

uint64_t unpack_number(struct unpacker *in);

/* Fails if the number is above `limit`. */
uint64_t unpack_bounded(struct unpacker *in, uint64_t limit);

/* Points into the input. */
const void *unpack_bytes(struct unpacker *in, size_t *length);

/* Counted bytes that must be exactly `length` long. */
void unpack_exactly(struct unpacker *in, void *bytes, size_t length);

#endif
