#include "replica/forecast/outlook.h"

#include "replica/forecast/chain.h"
#include "replica/forecast/pace.h"

/* A page waits for the answer, and each further site takes six times as long. */
#define SITES_ALWAYS_SHOWN 6
#define SITES_MAX 8

/* Even between linked sites, a write has to be sealed, announced and pulled. */
#define INTERVAL_MIN 1.0

static const double usual_intervals[] = {INTERVAL_MIN, 3,     10,    30,    60,     300,   900,
                                         3600,         10800, 28800, 86400, 259200, 604800};

static const char *const assumptions[] = {
    "Every site is as likely to write each file that changed. Where files have one writer, there "
    "are far fewer conflicts.",
    "Updates are spread evenly over those files and over time. Each added site writes as much as "
    "the average site does now.",
    "A new file's first write counts as an update, so a large import inflates the forecast.",
    "Each pair of sites reconciles at random moments, on average once an interval. A fixed "
    "schedule at twice the interval leaves sites as stale.",
    "The measured interval is the mean time since this site was in step with a peer. Sites that "
    "stay linked count as one second.",
    "The model counts a conflict at each pair of sites that meets it, even between equal contents. "
    "Banyan logs it once, and never between equal contents.",
    "Only conflicts between updates of one file count, whether a resolver or a person ends them.",
};

static double per_day(const struct usage *usage, uint64_t count)
{
    return usage->seconds > 0 ? (double)count * SECONDS_PER_DAY / usage->seconds : 0;
}

/* Removed files leave updates without a file, and a rename or a join the reverse. */
static double files_of(const struct usage *usage)
{
    return (double)MAX(1, MIN(usage->files, usage->updates));
}

static bool has_interval(const struct usage *usage)
{
    return usage->sites > 1 && usage->staleness >= 0;
}

/* Of one of the files. */
static struct pace measured_pace(const struct usage *usage)
{
    return (struct pace){
        .replicas = usage->sites,
        .updates = per_day(usage, usage->updates) / files_of(usage) / MAX(1, usage->sites),
        .interval = MAX(usage->staleness, INTERVAL_MIN),
    };
}

static json_t *real_if(bool is_known, double value)
{
    return is_known ? json_real(value) : json_null();
}

static json_t *describe_usage(const struct usage *usage)
{
    struct pace pace = measured_pace(usage);
    bool is_known = has_interval(usage);
    return json_pack("{sf si sf sI so so so sI sf}", "seconds", usage->seconds, "sites",
                     usage->sites, "updates_per_day", per_day(usage, usage->updates), "files",
                     (json_int_t)(usage->updates > 0 ? files_of(usage) : 0), "interval_seconds",
                     real_if(is_known, pace.interval), "reconciliations_per_day",
                     real_if(is_known, pace_reconciliations_per_day(pace)), "update_share",
                     real_if(is_known, pace_update_share(pace)), "conflicts",
                     (json_int_t)usage->conflicts, "conflicts_per_day",
                     per_day(usage, usage->conflicts));
}

/* They reach at least to the measured one. */
static json_t *list_intervals(const struct usage *usage)
{
    json_t *intervals = json_array();
    for (size_t index = 0; index < G_N_ELEMENTS(usual_intervals); index++) {
        json_array_append_new(intervals, json_real(usual_intervals[index]));
    }
    if (usage->staleness > usual_intervals[G_N_ELEMENTS(usual_intervals) - 1]) {
        json_array_append_new(intervals, json_real(usage->staleness));
    }
    return intervals;
}

static json_t *list_assumptions(void)
{
    json_t *list = json_array();
    for (size_t index = 0; index < G_N_ELEMENTS(assumptions); index++) {
        json_array_append_new(list, json_string(assumptions[index]));
    }
    return list;
}

static json_t *write_note(const struct usage *usage)
{
    struct pace pace = measured_pace(usage);
    if (pace.updates == 0) {
        return json_string("No file has been updated yet, so there is nothing to forecast from.");
    }
    if (!has_interval(usage)) {
        return json_string("No other site has been reached, so there is no measured interval.");
    }
    if (usage->sites > SITES_MAX) {
        return json_sprintf("The chart cannot reach %d sites. For one of the %.0f files, run: "
                            "banyan forecast --simulate --replicas %d --interval %.0fs "
                            "--updates %.3g",
                            usage->sites, files_of(usage), usage->sites, pace.interval,
                            pace.updates);
    }
    return usage->seconds < SECONDS_PER_DAY
               ? json_string("The rates come from less than a day, and may not be typical.")
               : json_null();
}

/* The whole volume's conflicts a day. NULL on failure. */
static json_t *expect(const struct chain *chain, struct pace pace, double files, GError **error)
{
    double rate = 0;
    if (!chain_conflict_rate(chain, pace_update_share(pace), &rate, error)) {
        return NULL;
    }
    return json_real(rate * pace_events_per_day(pace) * files);
}

static bool add_curve(json_t *report, const struct usage *usage, int sites, GError **error)
{
    g_autoptr(chain_t) chain = chain_new(sites);
    struct pace pace = measured_pace(usage);
    bool done = true;
    if (sites == usage->sites && has_interval(usage)) {
        done = json_object_set_new(report, "expected_per_day",
                                   expect(chain, pace, files_of(usage), error)) == 0;
    }
    pace.replicas = sites;
    const json_t *intervals = json_object_get(report, "intervals");
    json_t *points = json_array();
    for (size_t index = 0; done && index < json_array_size(intervals); index++) {
        pace.interval = json_real_value(json_array_get(intervals, index));
        done = json_array_append_new(points, expect(chain, pace, files_of(usage), error)) == 0;
    }
    json_array_append_new(json_object_get(report, "curves"),
                          json_pack("{si so}", "sites", sites, "conflicts_per_day", points));
    return done;
}

json_t *outlook_report(const struct usage *usage, GError **error)
{
    json_auto_t *report =
        json_pack("{so sn so s[] so so}", "measured", describe_usage(usage), "expected_per_day",
                  "intervals", list_intervals(usage), "curves", "note", write_note(usage),
                  "assumptions", list_assumptions());
    for (int sites = 2; measured_pace(usage).updates > 0 && sites <= SITES_MAX; sites++) {
        bool is_shown = sites <= SITES_ALWAYS_SHOWN || sites == usage->sites;
        if (is_shown && !add_curve(report, usage, sites, error)) {
            return NULL;
        }
    }
    return json_incref(report);
}
