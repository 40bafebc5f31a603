/*
 * The built-in resolvers that parse content, on memory buffers. The daemon runs them through
 * sandbox_merge.
 */
#ifndef BANYAN_RESOLVERS_BUILTIN_BUILTIN_H
#define BANYAN_RESOLVERS_BUILTIN_BUILTIN_H

#include "base/error.h"

/* The code of the error with which a resolver says that a conflict is not one for it. */
#define ERROR_DECLINED ENOMSG

struct builtin_input {
    GBytes *base; /* NULL where there is no ancestor */
    GBytes *ours;
    GBytes *theirs;
    const char *const *arguments; /* the rule's, ending in NULL; or NULL */
};

bool builtin_exists(const char *name);

/* Loads what builtin_merge would load on first use, for a process that is to lose its files. */
void builtin_prepare(void);

/*
 * The merged bytes, which do not depend on which side is `ours`. Fails with ERROR_DECLINED, or
 * with EINVAL for an unknown name or wrong arguments.
 */
GBytes *builtin_merge(const char *name, const struct builtin_input *input, GError **error);

#endif
