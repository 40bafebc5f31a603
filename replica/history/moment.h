/* The tree as it was at a time, from the entries and the rows of history. Under the lock. */
#ifndef BANYAN_REPLICA_HISTORY_MOMENT_H
#define BANYAN_REPLICA_HISTORY_MOMENT_H

#include "replica/state.h"
#include "replica/store/entries.h"
#include "replica/store/history.h"

/* The `until` of what is still there. As a time to ask for, it means the latest there was. */
#define STILL INT64_MAX

/* An entry, in the form of a row of history. The caller frees it. */
struct past *moment_of_entry(struct replica *replica, const struct entry *entry);

/* What the directory showed under plain names at `time`, as struct past. The caller unrefs. */
GPtrArray *moment_list(struct replica *replica, uint64_t directory, int64_t time);

/*
 * What each name of the path was at `time`, from the root down, as struct past. All but the last
 * are directories. NULL, with *error set, if the path did not exist. The caller unrefs.
 */
GPtrArray *moment_walk(struct replica *replica, const char *path, int64_t time, GError **error);

/* The present version of the place, if any, and the earlier ones, newest first. Caller unrefs. */
GPtrArray *moment_versions(struct replica *replica, const struct place *place);

#endif
