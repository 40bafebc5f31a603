/* How names and times, which JSON and terminals cannot carry raw, are spelled as text. */
#ifndef BANYAN_BASE_TEXT_H
#define BANYAN_BASE_TEXT_H

#include <stdint.h>

/* Valid UTF-8: each backslash is doubled, and each byte that is not UTF-8 becomes \xNN. */
char *text_escape(const char *bytes);

/* The inverse of text_escape. Any other backslash stands for itself. Free both with g_free. */
char *text_unescape(const char *text);

/* RFC 3339 in UTC, to the microsecond. Free it with g_free. */
char *text_from_time(int64_t time);

#endif
