/* Text that people write: the one place that undoes what editors and platforms do to it. */
#ifndef BANYAN_BASE_DECODE_H
#define BANYAN_BASE_DECODE_H

#include "base/error.h"

/*
 * Reads a text file and returns its lines, each trimmed; free them with g_strfreev. UTF-16 and
 * UTF-32 become UTF-8, and LF, CRLF and CR all end a line. Bytes of any other encoding are kept.
 * The error's code is ENOENT if there is no such file.
 */
char **decode_file(const char *path, GError **error);

/* The same for bytes that are in memory. `name` is for the error's message. */
char **decode_bytes(GBytes *bytes, const char *name, GError **error);

/* Strips white space, Unicode's too, and byte-order marks from both ends. Returns `text`. */
char *decode_trim(char *text);

/* Trims, strips one pair of straight or curly quotes, and trims again. Returns `text`. */
char *decode_unquote(char *text);

#endif
