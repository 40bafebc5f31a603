/* Sets of numbers, written like "1-5,8" or "1-5 8". */
#ifndef BANYAN_RESOLVERS_BUILTIN_RANGES_H
#define BANYAN_RESOLVERS_BUILTIN_RANGES_H

#include "resolvers/builtin/mergers.h"

bool ranges_valid(const char *text);

/* What either side added, and what neither removed, of valid sets. Free it with g_free. */
char *ranges_merge(const char *const texts[VERSION_COUNT], const char *separator);

#endif
