/* A volume's expected conflicts, by sync interval and number of sites, from how it has been used.
 */
#ifndef BANYAN_REPLICA_FORECAST_OUTLOOK_H
#define BANYAN_REPLICA_FORECAST_OUTLOOK_H

#include "base/error.h"

#include <jansson.h>
#include <stdint.h>

/* What happened in one stretch of time, at all sites together. */
struct usage {
    double seconds;
    int sites;
    uint64_t updates;
    uint64_t files;     /* that the updates went to */
    uint64_t conflicts; /* of the kind `update` */
    double staleness;   /* mean seconds since a peer was last in step; negative without a peer */
};

/*
 * {measured: {seconds, sites, updates_per_day, files, interval_seconds, reconciliations_per_day,
 *             update_share, conflicts, conflicts_per_day},
 *  expected_per_day, intervals: [seconds], curves: [{sites, conflicts_per_day: [number]}],
 *  note, assumptions: [string]}
 * What cannot be told is null, and the note then says why. NULL with *error set on failure.
 */
json_t *outlook_report(const struct usage *usage, GError **error);

#endif
