/* Merging the stage of a pull into the replica, at once. */
#ifndef BANYAN_REPLICA_SYNC_INTAKE_H
#define BANYAN_REPLICA_SYNC_INTAKE_H

#include "replica/sync/pull.h"

enum intake_result {
    INTAKE_COMPLETE,
    INTAKE_PARTIAL, /* merged all that can go without the rest, which may be nothing */
    INTAKE_WANTING, /* merged nothing: fetch contents first */
    INTAKE_FAILED,
};

/*
 * Without the lock. What it merges is durable on return, and a complete merge moves the bookmark.
 * It does not wait for the pull's slow records or, if that is impatient, for any.
 */
enum intake_result intake_merge(struct pull *pull, GError **error);

/* NULL only if the database is damaged, since records are checked before they are staged. */
struct record *staged_decode(const struct staged *staged);

#endif
