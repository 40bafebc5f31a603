/* UTF-16, UTF-32 and byte-order marks, without iconv, whose modules a sandbox cannot load. */
#ifndef BANYAN_RESOLVERS_BUILTIN_ENCODING_H
#define BANYAN_RESOLVERS_BUILTIN_ENCODING_H

#include <glib.h>

struct encoding;

/* Bytes without a mark: ASCII, UTF-8 or any code page. */
extern const struct encoding *const encoding_plain;

/*
 * The text without its mark: wide encodings as UTF-8, and others as they are. NULL if it holds a
 * NUL or a broken wide character. Free it with g_free.
 */
char *encoding_decode(GBytes *bytes, const struct encoding **encoding);

/* The exact inverse. NULL if a wide encoding is asked of what is not UTF-8. */
GBytes *encoding_encode(const char *text, const struct encoding *encoding);

#endif
