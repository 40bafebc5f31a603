#include "replica/forecast/load.h"

#include <math.h>

#define BUSY_REPLICAS 0.1
#define BUSY_UPDATES 0.9
#define WORKING_DAYS 5

const char *const load_names[LOADS] = {
    [LOAD_UNIFORM] = "uniform",
    [LOAD_LOCALITY] = "locality",
    [LOAD_WEEK] = "week",
};

/* The rates are by the hour and for each replica. docs/forecast.md says why. */
struct shift {
    int hours;
    double updates;
    double reconciliations;
};

static const struct shift working_day = {8, 3, 3.0 / 8};
static const struct shift night = {16, 0.08, 1};
static const struct shift weekend = {48, 0, 1};

static void add_shift(GArray *cycle, struct shift shift, int replicas)
{
    double rate = shift.updates + shift.reconciliations;
    struct phase phase = {(int)lround(rate * shift.hours * replicas), shift.updates / rate};
    g_array_append_val(cycle, phase);
}

GArray *load_cycle(enum load load, int replicas, double update_share)
{
    GArray *cycle = g_array_new(FALSE, FALSE, sizeof(struct phase));
    if (load != LOAD_WEEK) {
        return g_array_append_vals(cycle, &(struct phase){1, update_share}, 1);
    }
    for (int day = 0; day < WORKING_DAYS; day++) {
        add_shift(cycle, working_day, replicas);
        add_shift(cycle, night, replicas);
    }
    add_shift(cycle, weekend, replicas);
    return cycle;
}

double load_update_share(const GArray *cycle)
{
    double updates = 0;
    double events = 0;
    for (guint index = 0; index < cycle->len; index++) {
        struct phase phase = g_array_index(cycle, struct phase, index);
        updates += phase.events * phase.update_share;
        events += phase.events;
    }
    return updates / events;
}

int load_choose_writer(enum load load, int replicas, GRand *random)
{
    if (load == LOAD_UNIFORM) {
        return g_rand_int_range(random, 0, replicas);
    }
    int busy = MAX(1, (int)lround(replicas * BUSY_REPLICAS));
    return g_rand_double(random) < BUSY_UPDATES ? g_rand_int_range(random, 0, busy)
                                                : g_rand_int_range(random, busy, replicas);
}
