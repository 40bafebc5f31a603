/* A rule sees and changes only what both its authors and the file's owners could. */
#ifndef BANYAN_RESOLVERS_RIGHTS_H
#define BANYAN_RESOLVERS_RIGHTS_H

#include "replica/resolving.h"

enum {
    NEED_READ = 1 << 0,
    NEED_WRITE = 1 << 1,
    NEED_RENAME = 1 << 2,
    NEED_LIST = 1 << 3, /* the directory that it is in, or would be in */
};

/* Adds the file's owner, its last writer and whoever named it to an array of uids. */
void rights_add_authors(GArray *authors, const struct version_side *side);

/* Whether each of `users` could reach every side of `file`, and do to it what `needs` says. */
bool rights_check_users(struct site *site, const GArray *users, const struct snapshot *file,
                        unsigned needs, GError **error);

/* The same for the authors of a rule, and for the owners of the conflict that it is to settle. */
bool rights_check(struct site *site, const GArray *authors, const struct snapshot *conflict,
                  const struct snapshot *file, unsigned needs, GError **error);

/* Whether some side has no reader that another lacks, so that it can take the bytes of all. */
bool rights_check_readers(const struct snapshot *file, GError **error);

#endif
