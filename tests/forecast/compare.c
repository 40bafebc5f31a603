/*
 * Prints the tables of docs/forecast.md: the analysis and the simulation at the sizes of the
 * paper's figures. Fails if the two disagree, or if Banyan's rule lets an identical conflict
 * through.
 */
#include "replica/forecast/chain.h"
#include "replica/forecast/simulation.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define COVERAGE_SEEDS 50
#define COVERAGE_EVENTS 5000

static struct simulation classic(int replicas, double update_share, enum load load)
{
    return (struct simulation){replicas, update_share, load, RULE_CLASSIC, 1, SIMULATION_EVENTS};
}

static bool holds(struct estimate estimate, double rate)
{
    return fabs(estimate.rate - rate) <= estimate.margin;
}

/* Returns how many of the shorter simulations have the analysis in their interval. */
static int compare_with_analysis(int replicas)
{
    struct simulation simulation = classic(replicas, 0.5, LOAD_UNIFORM);
    g_autoptr(chain_t) chain = chain_new(replicas);
    double rate = NAN;
    if (!chain_conflict_rate(chain, simulation.update_share, &rate, NULL)) {
        exit(EXIT_FAILURE);
    }
    struct estimate estimate = simulation_run(&simulation).conflicts;
    int hits = 0;
    simulation.events = COVERAGE_EVENTS;
    for (int other = 0; other < COVERAGE_SEEDS; other++) {
        simulation.seed++;
        hits += holds(simulation_run(&simulation).conflicts, rate);
    }
    printf("| %d | %u | %.6f | %.6f ± %.6f | %s | %d |\n", replicas, chain_states(chain), rate,
           estimate.rate, estimate.margin, holds(estimate, rate) ? "yes" : "no", hits);
    return hits;
}

static bool print_figure_12(void)
{
    printf("Figure 12\n\n"
           "| Replicas | States | Analysis | Simulation | Within | Of %d more seeds |\n"
           "| --- | --- | --- | --- | --- | --- |\n",
           COVERAGE_SEEDS);
    int hits = 0;
    int intervals = 0;
    for (int replicas = 2; replicas <= CHAIN_REPLICAS_MAX; replicas++) {
        hits += compare_with_analysis(replicas);
        intervals += COVERAGE_SEEDS;
    }
    printf("\n%d of %d intervals hold the analysis; 90%% should.\n", hits, intervals);
    return fabs(hits - 0.9 * intervals) <= 3 * sqrt(0.9 * 0.1 * intervals);
}

static void print_headings(const char *title, const char *variable)
{
    printf("\n%s\n\n"
           "| %s | Classic | Identical | Banyan | Identical |\n"
           "| --- | --- | --- | --- | --- |\n",
           title, variable);
}

/* Returns the identical conflicts under Banyan's rule. */
static int64_t compare_rules(double variable, struct simulation simulation)
{
    struct findings paper = simulation_run(&simulation);
    simulation.rule = RULE_BANYAN;
    struct findings banyan = simulation_run(&simulation);
    printf("| %g | %.4f ± %.4f | %.2f%% | %.4f ± %.4f | %" G_GINT64_FORMAT " of %" G_GINT64_FORMAT
           " |\n",
           variable, paper.conflicts.rate, paper.conflicts.margin,
           100 * paper.identical.rate / paper.conflicts.rate, banyan.conflicts.rate,
           banyan.conflicts.margin, banyan.identical.count, banyan.conflicts.count);
    return banyan.identical.count;
}

static int64_t sweep_replicas(const char *title, enum load load)
{
    static const int counts[] = {4, 10, 20, 30, 50, COPIES_MAX};
    print_headings(title, "Replicas");
    int64_t identical = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(counts); index++) {
        identical += compare_rules(counts[index], classic(counts[index], 0.5, load));
    }
    return identical;
}

static int64_t sweep_ratios(const char *title)
{
    static const double ratios[] = {0.001, 0.01, 0.1, 1, 10, 100};
    print_headings(title, "Updates per reconciliation");
    int64_t identical = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(ratios); index++) {
        double share = ratios[index] / (1 + ratios[index]);
        identical += compare_rules(ratios[index], classic(50, share, LOAD_LOCALITY));
    }
    return identical;
}

int main(void)
{
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    bool agrees = print_figure_12();
    int64_t identical = sweep_replicas("Figure 13: uniform load", LOAD_UNIFORM);
    identical += sweep_replicas("Figure 14: locality", LOAD_LOCALITY);
    identical += sweep_ratios("Figure 15: locality, 50 replicas");
    identical += sweep_replicas("Figure 16: the working week", LOAD_WEEK);
    return agrees && identical == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
