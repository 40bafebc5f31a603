/*
 * Names that stay at this site. A file that has no other names is a site-local object, which is
 * never listed for a peer. A shared file has such a name as a held one. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_FS_LOCAL_H
#define BANYAN_REPLICA_FS_LOCAL_H

#include "replica/tree/naming.h"

/* Splits a volume's setting into patterns. Free them with g_strfreev. */
char **local_split_patterns(const char *text);
bool local_check_patterns(const char *text, GError **error);

/* Whether a name that is made here stays at this site: by a pattern, or by its directory. */
bool local_takes(struct replica *replica, const struct place *place);

/* Whether it is a name like those under which clients keep an open file that they removed. */
bool local_is_nfs_name(const char *name);

/* Whether the file with this handle can have such a name. */
bool local_can_hold(struct replica *replica, uint64_t handle);

/* Takes the record of a new object, or of one that has a single view, and adds such a name. */
struct object *local_put(const struct change *change, struct record *record,
                         const struct place *place);

/*
 * Moves a site-local directory to a shared name. All below it is published too, except what
 * patterns keep here. Handles stay as they are.
 */
void local_publish_tree(const struct change *change, uint64_t directory, const struct place *place);

#endif
