/* When updates come, and where (Wang et al., section 5). Any pair is as likely to reconcile. */
#ifndef BANYAN_REPLICA_FORECAST_LOAD_H
#define BANYAN_REPLICA_FORECAST_LOAD_H

#include <glib.h>

enum load {
    LOAD_UNIFORM,
    LOAD_LOCALITY, /* 90% of the updates are at 10% of the replicas */
    LOAD_WEEK,     /* locality, and the updates come in working hours */
    LOADS,
};

extern const char *const load_names[LOADS];

/* A stretch of events, each of which is an update with the same probability. */
struct phase {
    int events;
    double update_share;
};

/* The phases that the load repeats. LOAD_WEEK ignores `update_share`. The caller unrefs them. */
GArray *load_cycle(enum load load, int replicas, double update_share);

/* The share of updates over a whole cycle. */
double load_update_share(const GArray *cycle);

/* Draws the replica, from 0, that makes an update. */
int load_choose_writer(enum load load, int replicas, GRand *random);

#endif
