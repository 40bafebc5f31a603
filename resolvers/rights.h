/* A rule sees and changes only what both its authors and the file's owners could. */
#ifndef BANYAN_RESOLVERS_RIGHTS_H
#define BANYAN_RESOLVERS_RIGHTS_H

#include "replica/resolving.h"

struct user {
    uint32_t uid;
    uint32_t gid; /* of a file of theirs; it counts if this machine has no such account */
};

enum {
    NEED_READ = 1 << 0,
    NEED_WRITE = 1 << 1,
    NEED_RENAME = 1 << 2,
};

/* Adds the file's owner, and whoever last wrote it, to an array of struct user. */
void rights_add_authors(GArray *authors, const struct version_side *side);

/* Whether each of `users` could reach every side of `file`, and do to it what `needs` says. */
bool rights_check_users(struct site *site, const GArray *users, const struct snapshot *file,
                        unsigned needs, GError **error);

/* The same for the authors of a rule, and for the owners of the conflict that it is to settle. */
bool rights_check(struct site *site, const GArray *authors, const struct snapshot *conflict,
                  const struct snapshot *file, unsigned needs, GError **error);

#endif
