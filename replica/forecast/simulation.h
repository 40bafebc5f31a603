/* Random updates and reconciliations among the copies of one file, and the conflicts in them. */
#ifndef BANYAN_REPLICA_FORECAST_SIMULATION_H
#define BANYAN_REPLICA_FORECAST_SIMULATION_H

#include "replica/forecast/copy.h"
#include "replica/forecast/load.h"

/* Both as in the paper. */
#define SIMULATION_RUNS 5
#define SIMULATION_EVENTS 100000

struct simulation {
    int replicas; /* 2 to COPIES_MAX */
    double update_share;
    enum load load;
    enum rule rule;
    uint32_t seed;
    int64_t events; /* in each run, from 1; rounded up to whole cycles of the load */
};

/* A share of all events. Its 90% confidence interval reaches `margin` to either side. */
struct estimate {
    double rate;
    double margin;
    int64_t count; /* over all runs */
};

struct findings {
    double update_share; /* that the load has */
    int64_t events;      /* over all runs */
    struct estimate conflicts;
    struct estimate identical; /* those of the conflicts that were between equal bytes */
};

/* Equal arguments give equal findings. */
struct findings simulation_run(const struct simulation *simulation);

#endif
