/*
 * JSON (RFC 8259) as it is written. A parser that builds values would round large numbers, and
 * forget escapes and white space.
 */
#ifndef BANYAN_RESOLVERS_BUILTIN_JSON_SYNTAX_H
#define BANYAN_RESOLVERS_BUILTIN_JSON_SYNTAX_H

#include "resolvers/builtin/mergers.h"

/* Declines unless `text` is one value in which no object has a key twice. */
bool json_check(const char *text, GError **error);

/* The rest are for text that passed json_check. */

const char *json_skip_space(const char *text);

/* The end of the string, number, word or punctuation mark at `token`. */
const char *json_token_end(const char *token);

const char *json_value_end(const char *value);

/* The value without white space, and with its strings in one spelling. Free it with g_free. */
char *json_meaning(const char *value);

#endif
