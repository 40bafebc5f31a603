/* The options of `banyan forecast`, checked, as the list of cases to work out. */
#ifndef BANYAN_CLI_FORECAST_PLAN_H
#define BANYAN_CLI_FORECAST_PLAN_H

#include "cli/invocation.h"
#include "replica/forecast/simulation.h"

/* Each number of replicas goes with each interval or, if there are none, with each share. */
struct forecast_plan {
    GArray *replicas; /* all three hold doubles */
    GArray *shares;
    GArray *intervals; /* seconds */
    double updates;    /* goes with the intervals; see struct pace */
    bool simulates;
    struct simulation simulation; /* without the replicas and the share */
};

/* Every failure is one of usage. Call forecast_plan_clear afterwards, whatever the result. */
bool forecast_plan_read(struct forecast_plan *plan, const struct invocation *invocation,
                        GError **error);
void forecast_plan_clear(struct forecast_plan *plan);

#endif
