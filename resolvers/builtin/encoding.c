#include "resolvers/builtin/encoding.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define HIGH_SURROGATE 0xd800
#define LOW_SURROGATE 0xdc00
#define SURROGATE_BITS 10
#define SURROGATE_MASK 0x3ff
#define FIRST_PAIRED 0x10000

struct encoding {
    const char *mark;
    size_t mark_length;
    size_t width;
    bool big_endian;
};

/* The first that fits is taken. */
static const struct encoding encodings[] = {
    {"\xff\xfe\0\0", 4, 4, false},
    {"\0\0\xfe\xff", 4, 4, true},
    {"\xff\xfe", 2, 2, false},
    {"\xfe\xff", 2, 2, true},
    {"\xef\xbb\xbf", 3, 1, false},
    {"", 0, 2, false},
    {"", 0, 2, true},
    {"", 0, 1, false},
};

const struct encoding *const encoding_plain = &encodings[G_N_ELEMENTS(encodings) - 1];

static unsigned shift_of(const struct encoding *encoding, size_t byte)
{
    return 8 * (encoding->big_endian ? encoding->width - 1 - byte : byte);
}

static gunichar unit_at(const struct encoding *encoding, const uint8_t *bytes)
{
    gunichar unit = 0;
    for (size_t i = 0; i < encoding->width; i++) {
        unit |= (gunichar)bytes[i] << shift_of(encoding, i);
    }
    return unit;
}

/* Without a mark, UTF-16 is told from binary data by being nearly all ASCII. */
static bool fits(const struct encoding *encoding, const uint8_t *bytes, size_t length)
{
    if (encoding->mark_length > 0 || encoding->width == 1) {
        return length >= encoding->mark_length &&
               memcmp(bytes, encoding->mark, encoding->mark_length) == 0;
    }
    size_t ascii = 0;
    for (size_t i = 0; i + 1 < length; i += 2) {
        ascii += unit_at(encoding, bytes + i) < 0x80;
    }
    return ascii > 0 && ascii * 4 >= length / 2 * 3;
}

static char *narrow(const struct encoding *encoding, const uint8_t *bytes, size_t length)
{
    if (length % encoding->width != 0) {
        return NULL;
    }
    g_autoptr(GString) text = g_string_sized_new(length);
    for (size_t i = 0; i < length; i += encoding->width) {
        gunichar character = unit_at(encoding, bytes + i);
        if (encoding->width == 2 && (character & ~SURROGATE_MASK) == HIGH_SURROGATE &&
            i + 2 < length) {
            i += 2;
            gunichar low = unit_at(encoding, bytes + i);
            if ((low & ~SURROGATE_MASK) != LOW_SURROGATE) {
                return NULL;
            }
            character = FIRST_PAIRED + ((character & SURROGATE_MASK) << SURROGATE_BITS) +
                        (low & SURROGATE_MASK);
        }
        if (character == 0 || !g_unichar_validate(character)) {
            return NULL;
        }
        g_string_append_unichar(text, character);
    }
    return g_string_free(g_steal_pointer(&text), FALSE);
}

char *encoding_decode(GBytes *bytes, const struct encoding **encoding)
{
    size_t length = 0;
    const uint8_t *data = g_bytes_get_data(bytes, &length);
    const struct encoding *found = encodings;
    while (!fits(found, data, length)) {
        found++;
    }
    *encoding = found;
    data += found->mark_length;
    length -= found->mark_length;
    if (found->width > 1) {
        return narrow(found, data, length);
    }
    return memchr(data, 0, length) != NULL ? NULL : g_strndup((const char *)data, length);
}

static void append_unit(GString *out, const struct encoding *encoding, gunichar unit)
{
    for (size_t i = 0; i < encoding->width; i++) {
        g_string_append_c(out, (char)(unit >> shift_of(encoding, i)));
    }
}

GBytes *encoding_encode(const char *text, const struct encoding *encoding)
{
    if (encoding->width > 1 && !g_utf8_validate(text, -1, NULL)) {
        return NULL;
    }
    GString *out = g_string_new_len(encoding->mark, (gssize)encoding->mark_length);
    if (encoding->width == 1) {
        return g_string_free_to_bytes(g_string_append(out, text));
    }
    for (; *text != '\0'; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);
        if (encoding->width == 2 && character >= FIRST_PAIRED) {
            character -= FIRST_PAIRED;
            append_unit(out, encoding, HIGH_SURROGATE + (character >> SURROGATE_BITS));
            character = LOW_SURROGATE + (character & SURROGATE_MASK);
        }
        append_unit(out, encoding, character);
    }
    return g_string_free_to_bytes(out);
}
