/* From clock time to the model, which counts only events. */
#ifndef BANYAN_REPLICA_FORECAST_PACE_H
#define BANYAN_REPLICA_FORECAST_PACE_H

#define SECONDS_PER_DAY 86400.0

struct pace {
    int replicas;
    double updates;  /* a day, that each replica makes to the file */
    double interval; /* mean seconds between two reconciliations of one pair; above 0 */
};

/* Among all the pairs. */
static inline double pace_reconciliations_per_day(struct pace pace)
{
    return pace.replicas * (pace.replicas - 1) / 2.0 * SECONDS_PER_DAY / pace.interval;
}

/* Times a conflict rate, this gives the file's conflicts a day. */
static inline double pace_events_per_day(struct pace pace)
{
    return pace.replicas * pace.updates + pace_reconciliations_per_day(pace);
}

static inline double pace_update_share(struct pace pace)
{
    return pace.replicas * pace.updates / pace_events_per_day(pace);
}

#endif
