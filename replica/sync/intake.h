/* Merging the stage of a pull into the replica, at once. */
#ifndef BANYAN_REPLICA_SYNC_INTAKE_H
#define BANYAN_REPLICA_SYNC_INTAKE_H

#include "replica/sync/share.h"

struct intake {
    struct share *share;
    struct bookmark *bookmark; /* moved on by a complete merge */
    const GArray *writers;     /* from the end of the listing */
    bool incomplete;           /* the listing left damaged records out */
    GHashTable *slow;          /* the ids of records that need not be waited for */
    bool impatient;            /* no record need be waited for */
};

enum intake_result {
    INTAKE_COMPLETE,
    INTAKE_PARTIAL, /* merged all that can go without the rest, which may be nothing */
    INTAKE_WANTING, /* merged nothing: fetch contents first */
    INTAKE_FAILED,
};

/* Without the lock. What it merges is durable on return. */
enum intake_result intake_merge(const struct intake *intake, GError **error);

/* NULL only if the database is damaged, since records are checked before they are staged. */
struct record *staged_decode(const struct staged *staged);

#endif
