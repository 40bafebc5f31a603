/* The directories from which programs may come. */
#ifndef BANYAN_RESOLVERS_SANDBOX_TRUST_H
#define BANYAN_RESOLVERS_SANDBOX_TRUST_H

#include "resolvers/sandbox/sandbox.h"

/* The real paths of those that exist and can serve. Free them with g_strfreev. */
char **trust_directories(const char *trusted_directories);

/* What follows `directory` and its slash in `path`; "" if they are equal; NULL if it is outside. */
const char *trust_path_below(const char *directory, const char *path);

#endif
