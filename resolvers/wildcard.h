/* The shell's wildcards, *, ? and [...], in the names of a ResolveFile. */
#ifndef BANYAN_RESOLVERS_WILDCARD_H
#define BANYAN_RESOLVERS_WILDCARD_H

#include <stdbool.h>

bool wildcard_is_in(const char *pattern);
bool wildcard_matches(const char *pattern, const char *name);

/* The first of `patterns`, which end with NULL, that matches; or NULL. */
const char *wildcard_find(char *const *patterns, const char *name);

/*
 * The part of a matching name from the first wildcard to the last or, if there is none, the name
 * without its extension. Free it with g_free.
 */
char *wildcard_stem(const char *pattern, const char *name);

/* The pattern with `stem` in place of that part. Free it with g_free. */
char *wildcard_fill(const char *pattern, const char *stem);

#endif
