/* `forecast`: works out each case of the plan as a JSON object, and prints them. */
#include "cli/commands.h"
#include "cli/forecast_plan.h"
#include "cli/output.h"
#include "cli/progress.h"
#include "replica/forecast/chain.h"
#include "replica/forecast/pace.h"

/* A table has those of the columns that its cases have. */
static const struct column {
    const char *key;
    const char *heading;
    const char *format;
} columns[] = {
    {"replicas", "REPLICAS", "%.0f"},
    {"states", "STATES", "%.0f"},
    {"interval_seconds", "INTERVAL", "%.10gs"},
    {"update_share", "UPDATE SHARE", "%.6g"},
    {"conflict_rate", "CONFLICT RATE", "%.6f"},
    {"conflict_rate_margin", "MARGIN", "%.6f"},
    {"identical_conflict_rate", "IDENTICAL", "%.6f"},
    {"identical_conflict_rate_margin", "MARGIN", "%.6f"},
    {"conflicts_per_day", "CONFLICTS A DAY", "%.4g"},
};

static json_t *analyse(const struct chain *chain, int replicas, double share, GError **error)
{
    double rate = 0;
    if (!chain_conflict_rate(chain, share, &rate, error)) {
        return NULL;
    }
    return json_pack("{si sf sI sf}", "replicas", replicas, "update_share", share, "states",
                     (json_int_t)chain_states(chain), "conflict_rate", rate);
}

static json_t *simulate(struct simulation simulation, int replicas, double share)
{
    simulation.replicas = replicas;
    simulation.update_share = share;
    struct findings findings = simulation_run(&simulation);
    json_t *row = json_pack("{si sf ss ss sI sI}", "replicas", replicas, "update_share",
                            findings.update_share, "load", load_names[simulation.load], "rule",
                            simulation.rule == RULE_CLASSIC ? "classic" : "banyan", "seed",
                            (json_int_t)simulation.seed, "events", (json_int_t)findings.events);
    json_object_update_new(row, json_pack("{sI sf sf}", "conflicts",
                                          (json_int_t)findings.conflicts.count, "conflict_rate",
                                          findings.conflicts.rate, "conflict_rate_margin",
                                          findings.conflicts.margin));
    json_object_update_new(
        row, json_pack("{sI sf sf}", "identical_conflicts", (json_int_t)findings.identical.count,
                       "identical_conflict_rate", findings.identical.rate,
                       "identical_conflict_rate_margin", findings.identical.margin));
    return row;
}

static double number_in(const json_t *row, const char *key)
{
    return json_number_value(json_object_get(row, key));
}

static void add_pace(json_t *row, struct pace pace)
{
    double conflicts = number_in(row, "conflict_rate") * pace_events_per_day(pace);
    json_object_set_new(row, "interval_seconds", json_real(pace.interval));
    json_object_set_new(row, "conflicts_per_day", json_real(conflicts));
}

static bool add_rows(json_t *rows, const struct forecast_plan *plan, int replicas, GError **error)
{
    g_autoptr(chain_t) chain = plan->simulates ? NULL : chain_new(replicas);
    bool is_timed = plan->intervals->len > 0;
    const GArray *sweep = is_timed ? plan->intervals : plan->shares;
    for (guint index = 0; index < sweep->len; index++) {
        double value = g_array_index(sweep, double, index);
        struct pace pace = {replicas, plan->updates, value};
        double share = is_timed ? pace_update_share(pace) : value;
        json_t *row = plan->simulates ? simulate(plan->simulation, replicas, share)
                                      : analyse(chain, replicas, share, error);
        if (row == NULL) {
            return false;
        }
        if (is_timed) {
            add_pace(row, pace);
        }
        json_array_append_new(rows, row);
    }
    return true;
}

static json_t *work_out(const struct forecast_plan *plan, GError **error)
{
    json_auto_t *rows = json_array();
    struct progress *progress =
        progress_start(plan->simulates ? "Simulating" : "Solving", NULL, NULL);
    bool done = true;
    for (guint index = 0; done && index < plan->replicas->len; index++) {
        done = add_rows(rows, plan, (int)g_array_index(plan->replicas, double, index), error);
    }
    progress_stop(progress);
    return done ? json_incref(rows) : NULL;
}

static void add_table_row(struct table *table, const json_t *row, bool as_headings)
{
    table_row(table);
    for (const struct column *column = columns; column < columns + G_N_ELEMENTS(columns);
         column++) {
        if (json_object_get(row, column->key) != NULL) {
            table_take(table, as_headings
                                  ? g_strdup(column->heading)
                                  : g_strdup_printf(column->format, number_in(row, column->key)));
        }
    }
}

static void print_table(const json_t *rows)
{
    struct table *table = table_new("", NULL);
    add_table_row(table, json_array_get(rows, 0), true);
    for (size_t index = 0; index < json_array_size(rows); index++) {
        add_table_row(table, json_array_get(rows, index), false);
    }
    table_print(table);
}

static void print_legend(const struct forecast_plan *plan)
{
    const struct simulation *simulation = &plan->simulation;
    output_line("\nThe figures are for one file. A rate is a share of all updates and "
                "reconciliations.");
    if (plan->simulates) {
        output_line("%s rule, %s load, seed %u. Rate +/- margin is the 90%% confidence interval.",
                    simulation->rule == RULE_CLASSIC ? "The classic" : "Banyan's",
                    load_names[simulation->load], simulation->seed);
    }
}

/* No key and no value has a character that would need quotes. */
static void print_csv_line(json_t *row, bool as_headings)
{
    g_autoptr(GString) line = g_string_new(NULL);
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach (row, key, value) {
        if (as_headings || json_is_string(value)) {
            g_string_append_printf(line, ",%s", as_headings ? key : json_string_value(value));
        } else {
            g_string_append_printf(line, ",%.10g", json_number_value(value));
        }
    }
    output_line("%s", line->str + 1);
}

static void print_csv(const json_t *rows)
{
    print_csv_line(json_array_get(rows, 0), true);
    for (size_t index = 0; index < json_array_size(rows); index++) {
        print_csv_line(json_array_get(rows, index), false);
    }
}

static void print_rows(const json_t *rows, const struct forecast_plan *plan,
                       const struct invocation *invocation)
{
    if (invocation->json) {
        output_json(json_array_size(rows) == 1 ? json_array_get(rows, 0) : rows);
    } else if (invocation_option(invocation, OPTION_CSV) != NULL) {
        print_csv(rows);
    } else {
        print_table(rows);
        print_legend(plan);
    }
}

bool command_forecast(const struct invocation *invocation, GError **error)
{
    struct forecast_plan plan;
    json_auto_t *rows =
        forecast_plan_read(&plan, invocation, error) ? work_out(&plan, error) : NULL;
    if (rows != NULL) {
        print_rows(rows, &plan, invocation);
    }
    forecast_plan_clear(&plan);
    return rows != NULL;
}
