/* Splits a line of a rule file into words. */
#ifndef BANYAN_RESOLVERS_WORDS_H
#define BANYAN_RESOLVERS_WORDS_H

#include "base/error.h"

/*
 * White space separates words, and each of `signs` is a word by itself. A word may stand in
 * straight or curly quotes, and so may a value after '='. A word that starts with '#' ends the
 * line. Backslashes mean nothing. Free the result with g_strfreev.
 */
char **words_split(const char *line, const char *signs, GError **error);

#endif
