#include "base/pack.h"

#include <string.h>

void pack_number(GByteArray *out, uint64_t number)
{
    uint8_t bytes[10];
    guint length = 0;
    for (; number >= 0x80; number >>= 7) {
        bytes[length++] = (uint8_t)(number | 0x80);
    }
    bytes[length++] = (uint8_t)number;
    g_byte_array_append(out, bytes, length);
}

void pack_bytes(GByteArray *out, const void *bytes, size_t length)
{
    pack_number(out, length);
    if (length > 0) {
        g_byte_array_append(out, bytes, (guint)length);
    }
}

static uint64_t fail(struct unpacker *in)
{
    in->failed = true;
    in->left = 0;
    return 0;
}

uint64_t unpack_number(struct unpacker *in)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && in->left > 0; shift += 7) {
        uint8_t byte = *in->next++;
        in->left--;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            return number;
        }
    }
    return fail(in);
}

uint64_t unpack_bounded(struct unpacker *in, uint64_t limit)
{
    uint64_t number = unpack_number(in);
    return number <= limit ? number : fail(in);
}

const void *unpack_bytes(struct unpacker *in, size_t *length)
{
    uint64_t count = unpack_number(in);
    *length = count <= in->left ? count : fail(in);
    const void *bytes = in->next;
    if (*length > 0) {
        in->next += *length;
        in->left -= *length;
    }
    return bytes;
}

void unpack_exactly(struct unpacker *in, void *bytes, size_t length)
{
    size_t found = 0;
    const void *source = unpack_bytes(in, &found);
    if (found == length) {
        memcpy(bytes, source, length);
    } else {
        memset(bytes, 0, length);
        fail(in);
    }
}
