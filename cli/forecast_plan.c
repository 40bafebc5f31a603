#include "cli/forecast_plan.h"

#include "base/environment.h"
#include "base/quantity.h"
#include "replica/forecast/chain.h"

#include <math.h>

#define SWEEP_MAX 1000
#define DEFAULT_SHARES "0.05:0.95:0.05"

/* A step such as 0.1 has no exact double, and must still reach the end of its range. */
#define ROUNDING 1e-9

static bool parse_real(const char *text, double *value)
{
    char *end = NULL;
    *value = g_ascii_strtod(text, &end);
    return end != text && *end == '\0' && !signbit(*value);
}

static bool parse_whole(const char *text, double *value)
{
    int64_t count = 0;
    bool is_valid = quantity_count(text, &count);
    *value = (double)count;
    return is_valid;
}

static bool parse_seconds(const char *text, double *value)
{
    int64_t duration = 0;
    bool is_valid = quantity_duration(text, &duration);
    *value = (double)duration / SECOND;
    return is_valid;
}

struct domain {
    bool (*parse)(const char *text, double *value);
    double least;
    double most;
    const char *advice;
};

static const struct domain domains[OPTION_COUNT] = {
    [OPTION_REPLICAS] = {parse_whole, 2, COPIES_MAX,
                         "whole numbers from 2 to " G_STRINGIFY(COPIES_MAX) ", as in 3 or 2:10"},
    [OPTION_UPDATE_SHARE] = {parse_real, 0, 1, "numbers from 0 to 1, as in 0.5 or 0.1:0.9:0.1"},
    [OPTION_INTERVAL] = {parse_seconds, 1, 365.0 * DAY / SECOND,
                         "times from 1s to 365d, as in 1h or 5m,1h,1d"},
    [OPTION_UPDATES] = {parse_real, 0, 1e6, "one number from 0 to 1000000"},
    [OPTION_SEED] = {parse_whole, 0, UINT32_MAX, "one whole number from 0 to 4294967295"},
    [OPTION_EVENTS] = {parse_whole, 1000, 1e9, "one whole number from 1000 to 1000000000"},
};

/* The first option is refused without the second, or beside it. */
static const struct {
    enum option_key option;
    enum option_key other;
    bool is_needed;
} pairings[] = {
    {OPTION_CLASSIC, OPTION_SIMULATE, true},       {OPTION_LOAD, OPTION_SIMULATE, true},
    {OPTION_SEED, OPTION_SIMULATE, true},          {OPTION_EVENTS, OPTION_SIMULATE, true},
    {OPTION_INTERVAL, OPTION_UPDATE_SHARE, false}, {OPTION_INTERVAL, OPTION_UPDATES, true},
    {OPTION_UPDATES, OPTION_INTERVAL, true},       {OPTION_CSV, OPTION_JSON, false},
};

static bool has(const struct invocation *invocation, enum option_key key)
{
    return invocation_option(invocation, key) != NULL;
}

static bool check_pairings(const struct invocation *invocation, GError **error)
{
    for (size_t index = 0; index < G_N_ELEMENTS(pairings); index++) {
        bool is_needed = pairings[index].is_needed;
        if (has(invocation, pairings[index].option) &&
            has(invocation, pairings[index].other) != is_needed) {
            return error_set(error, ERROR_USAGE,
                             is_needed ? "%s goes only with %s; give both"
                                       : "%s does not go with %s; give one of them",
                             option_rows[pairings[index].option].name,
                             option_rows[pairings[index].other].name);
        }
    }
    return has(invocation, OPTION_REPLICAS) ||
           error_set(error, ERROR_USAGE,
                     "the number of replicas is missing; write `banyan forecast --replicas N`");
}

static bool parse(const struct domain *domain, const char *text, double *value)
{
    return domain->parse(text, value) && *value >= domain->least && *value <= domain->most;
}

static bool refuse(enum option_key key, const char *text, GError **error)
{
    return error_set(error, ERROR_USAGE, "%s cannot be '%s'; give %s", option_rows[key].name, text,
                     domains[key].advice);
}

/* Leaves *value alone if the option is absent. */
static bool read_number(const struct invocation *invocation, enum option_key key, double *value,
                        GError **error)
{
    const char *text = invocation_option(invocation, key);
    return text == NULL || parse(&domains[key], text, value) || refuse(key, text, error);
}

/* VALUE, FROM:TO or FROM:TO:STEP. Only whole numbers have a step by default. */
static bool add_range(GArray *values, const struct domain *domain, const char *text)
{
    g_auto(GStrv) parts = g_strsplit(text, ":", 3);
    guint count = g_strv_length(parts);
    double from = 0;
    double to = 0;
    double step = 1;
    if (count == 0 || (count == 2 && domain->parse != parse_whole) ||
        !parse(domain, parts[0], &from) || !parse(domain, parts[count > 1], &to) || from > to ||
        (count == 3 && !(domain->parse(parts[2], &step) && isnormal(step)))) {
        return false;
    }
    for (int steps = 0; steps <= (to - from) / step + ROUNDING && steps <= SWEEP_MAX; steps++) {
        double value = MIN(from + steps * step, to);
        g_array_append_val(values, value);
    }
    return true;
}

/* Adds nothing if `text` is NULL. */
static bool read_sweep(GArray *values, enum option_key key, const char *text, GError **error)
{
    if (text == NULL) {
        return true;
    }
    g_auto(GStrv) ranges = g_strsplit(text, ",", -1);
    for (char **range = ranges; *range != NULL; range++) {
        if (!add_range(values, &domains[key], *range)) {
            return refuse(key, text, error);
        }
        if (values->len > SWEEP_MAX) {
            return error_set(error, ERROR_USAGE, "%s has more than %d values; take longer steps",
                             option_rows[key].name, SWEEP_MAX);
        }
    }
    return values->len > 0 || refuse(key, text, error);
}

static bool read_load(const struct invocation *invocation, enum load *load, GError **error)
{
    const char *name = invocation_option(invocation, OPTION_LOAD);
    *load = LOAD_UNIFORM;
    while (name != NULL && *load < LOADS && strcmp(load_names[*load], name) != 0) {
        (*load)++;
    }
    if (*load == LOADS) {
        return error_set(error, ERROR_USAGE, "--load cannot be '%s'; give one of %s", name,
                         option_rows[OPTION_LOAD].value);
    }
    if (*load == LOAD_WEEK &&
        (has(invocation, OPTION_UPDATE_SHARE) || has(invocation, OPTION_INTERVAL))) {
        return error_set(error, ERROR_USAGE,
                         "the working week has its own rates; leave out --update-share and "
                         "--interval");
    }
    return true;
}

static bool read_simulation(struct simulation *simulation, const struct invocation *invocation,
                            GError **error)
{
    double seed = 1;
    double events = SIMULATION_EVENTS;
    if (!read_number(invocation, OPTION_SEED, &seed, error) ||
        !read_number(invocation, OPTION_EVENTS, &events, error)) {
        return false;
    }
    simulation->seed = (uint32_t)seed;
    simulation->events = (int64_t)events;
    simulation->rule = has(invocation, OPTION_CLASSIC) ? RULE_CLASSIC : RULE_BANYAN;
    return read_load(invocation, &simulation->load, error);
}

static bool read_sweeps(struct forecast_plan *plan, const struct invocation *invocation,
                        GError **error)
{
    const char *replicas = invocation_option(invocation, OPTION_REPLICAS);
    const char *intervals = invocation_option(invocation, OPTION_INTERVAL);
    const char *shares = invocation_option(invocation, OPTION_UPDATE_SHARE);
    if (shares == NULL) {
        /* The week is one case, whatever its share is said to be. */
        shares = plan->simulation.load == LOAD_WEEK ? "0" : DEFAULT_SHARES;
    }
    return read_sweep(plan->replicas, OPTION_REPLICAS, replicas, error) &&
           read_sweep(plan->intervals, OPTION_INTERVAL, intervals, error) &&
           read_sweep(plan->shares, OPTION_UPDATE_SHARE, shares, error);
}

static bool check_reach(const struct forecast_plan *plan, GError **error)
{
    for (guint index = 0; !plan->simulates && index < plan->replicas->len; index++) {
        if (g_array_index(plan->replicas, double, index) > CHAIN_REPLICAS_MAX) {
            return error_set(error, ERROR_USAGE,
                             "the exact analysis reaches %d replicas; add --simulate for up to %d",
                             CHAIN_REPLICAS_MAX, COPIES_MAX);
        }
    }
    return true;
}

bool forecast_plan_read(struct forecast_plan *plan, const struct invocation *invocation,
                        GError **error)
{
    *plan = (struct forecast_plan){
        .replicas = g_array_new(FALSE, FALSE, sizeof(double)),
        .shares = g_array_new(FALSE, FALSE, sizeof(double)),
        .intervals = g_array_new(FALSE, FALSE, sizeof(double)),
        .simulates = has(invocation, OPTION_SIMULATE),
    };
    return check_pairings(invocation, error) &&
           read_simulation(&plan->simulation, invocation, error) &&
           read_number(invocation, OPTION_UPDATES, &plan->updates, error) &&
           read_sweeps(plan, invocation, error) && check_reach(plan, error);
}

void forecast_plan_clear(struct forecast_plan *plan)
{
    g_array_unref(plan->replicas);
    g_array_unref(plan->shares);
    g_array_unref(plan->intervals);
}
