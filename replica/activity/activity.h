/*
 * What happens in each volume over time: updates, reconciliations and conflicts. A thread takes
 * samples, and each period is written when it ends. A crash loses that period's reconciliations;
 * its updates count towards the next. Safe from any thread.
 */
#ifndef BANYAN_REPLICA_ACTIVITY_ACTIVITY_H
#define BANYAN_REPLICA_ACTIVITY_ACTIVITY_H

#include "replica/survey/index.h"
#include "replica/sync/sync.h"

#define ACTIVITY_SAMPLE_INTERVAL (5 * SECOND)
#define ACTIVITY_PERIOD (10 * MINUTE)
#define ACTIVITY_SPAN_MAX (90 * DAY)

struct activity;

/* Both must outlive it. */
struct activity *activity_start(struct sync *sync, struct log_index *index);

/* Writes what it has, and frees. Takes NULL. */
void activity_stop(struct activity *activity);

/* Takes a sample now, so that a new volume or a cut link counts from this moment. */
void activity_sample(struct activity *activity);

/*
 * The last `span` of one volume or, if that is NULL, of all: {step, points: [{time, updates,
 * reconciliations, conflicts, resolved, automatic}]}, oldest first.
 */
json_t *activity_series(struct activity *activity, const char *volume, int64_t span,
                        GError **error);

struct activity_measure {
    double seconds;           /* of the span, for which this site has had the volume */
    uint64_t updates;         /* made at all sites, and counted when this one heard of them */
    uint64_t reconciliations; /* pulls that this site completed, empty ones too */
    uint64_t conflicts;       /* of the kind `update` */
    /* The mean over time and peers of how long ago it was in step; negative with no peer. */
    double staleness_seconds;
};

bool activity_measure(struct activity *activity, const char *volume, int64_t span,
                      struct activity_measure *measure, GError **error);

/* Adds `reconciliations`, since the daemon started, to the `counts` of admin_volumes. */
void activity_add_counts(struct activity *activity, json_t *volumes);

#endif
