/* Reading history: the versions of a name, and the ancestor of a conflict. Under the lock. */
#ifndef BANYAN_REPLICA_HISTORY_TIMELINE_H
#define BANYAN_REPLICA_HISTORY_TIMELINE_H

#include "replica/state.h"
#include "replica/store/history.h"

/* The place's rows, newest first, with each version once. The caller unrefs. */
GPtrArray *timeline_of_place(struct replica *replica, const struct place *place);

/* The newest version from which all these struct claim descend, or NULL. The caller frees it. */
struct past *timeline_ancestor(struct replica *replica, const GArray *claims);

/* What users call a version. It is the same at every site. Free these with g_free. */
char *timeline_version_id(struct dot dot);

/* STEM.TIME-SITE-VERSION.EXT */
char *timeline_file_name(struct replica *replica, const struct past *past);

#endif
