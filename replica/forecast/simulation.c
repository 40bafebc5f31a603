#include "replica/forecast/simulation.h"

#include <math.h>

/* The 95th percentile of Student's t, with one degree of freedom fewer than there are runs. */
#define STUDENT_T 2.131847
G_STATIC_ASSERT(SIMULATION_RUNS == 5);

/* A run starts with all copies equal, which is no typical state. These events are not counted. */
#define WARM_UP_PER_REPLICA 50

struct run {
    const struct simulation *simulation;
    const GArray *cycle;
    GRand *random;
    struct copy *copies;
};

struct tally {
    int64_t events;
    int64_t conflicts;
    int64_t identical;
};

static enum meeting play_event(const struct run *run, double update_share)
{
    int replicas = run->simulation->replicas;
    if (g_rand_double(run->random) < update_share) {
        copy_update(&run->copies[load_choose_writer(run->simulation->load, replicas, run->random)]);
        return MEETING_QUIET;
    }
    int first = g_rand_int_range(run->random, 0, replicas);
    int second = (first + g_rand_int_range(run->random, 1, replicas)) % replicas;
    return copy_reconcile(&run->copies[first], &run->copies[second], run->simulation->rule);
}

static void play_phase(const struct run *run, struct phase phase, struct tally *tally)
{
    for (int event = 0; event < phase.events; event++) {
        enum meeting meeting = play_event(run, phase.update_share);
        tally->events++;
        tally->conflicts += meeting != MEETING_QUIET;
        tally->identical += meeting == MEETING_IDENTICAL_CONFLICT;
    }
}

static struct tally play_cycles(const struct run *run, int64_t events)
{
    struct tally tally = {0};
    while (tally.events < events) {
        for (guint index = 0; index < run->cycle->len; index++) {
            play_phase(run, g_array_index(run->cycle, struct phase, index), &tally);
        }
    }
    return tally;
}

static struct tally play_run(const struct simulation *simulation, const GArray *cycle, int number)
{
    const guint32 seed[] = {simulation->seed, simulation->replicas, number};
    g_autoptr(GRand) random = g_rand_new_with_seed_array(seed, G_N_ELEMENTS(seed));
    struct run run = {simulation, cycle, random, copies_new(simulation->replicas)};
    play_cycles(&run, WARM_UP_PER_REPLICA * simulation->replicas);
    struct tally tally = play_cycles(&run, simulation->events);
    copies_free(run.copies, simulation->replicas);
    return tally;
}

/* The events of one run depend on each other, so the interval comes from the spread of the runs. */
static struct estimate estimate_from(const int64_t counts[SIMULATION_RUNS], int64_t events)
{
    int64_t count = 0;
    for (int run = 0; run < SIMULATION_RUNS; run++) {
        count += counts[run];
    }
    double rate = (double)count / (double)events;
    double squares = 0;
    for (int run = 0; run < SIMULATION_RUNS; run++) {
        squares += pow((double)(counts[run] * SIMULATION_RUNS) / (double)events - rate, 2);
    }
    double standard_error = sqrt(squares / (SIMULATION_RUNS - 1) / SIMULATION_RUNS);
    return (struct estimate){rate, STUDENT_T * standard_error, count};
}

struct findings simulation_run(const struct simulation *simulation)
{
    g_autoptr(GArray) cycle =
        load_cycle(simulation->load, simulation->replicas, simulation->update_share);
    int64_t conflicts[SIMULATION_RUNS];
    int64_t identical[SIMULATION_RUNS];
    int64_t events = 0;
    for (int run = 0; run < SIMULATION_RUNS; run++) {
        struct tally tally = play_run(simulation, cycle, run);
        conflicts[run] = tally.conflicts;
        identical[run] = tally.identical;
        events += tally.events;
    }
    return (struct findings){
        .update_share = load_update_share(cycle),
        .events = events,
        .conflicts = estimate_from(conflicts, events),
        .identical = estimate_from(identical, events),
    };
}
