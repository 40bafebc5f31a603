/* Sums the recorded periods, and the conflicts of the log, over spans of time. */
#include "replica/activity/ledger.h"
#include "replica/activity/recorder.h"
#include "replica/describe.h"

#define POINTS_MAX 48

struct point {
    struct period sum;
    uint64_t conflicts;
    uint64_t update_conflicts;
    uint64_t resolved;
    uint64_t automatic;
};

struct series {
    const char *volume; /* NULL for all */
    int64_t start;
    int64_t step;
    unsigned count;
    struct point points[POINTS_MAX];
    int64_t since; /* when the last volume's measuring began, or 0 */
};

static struct point *point_at(struct series *series, int64_t time)
{
    bool is_inside = time >= series->start && time < series->start + series->count * series->step;
    return is_inside ? &series->points[(time - series->start) / series->step] : NULL;
}

static void add_period(struct series *series, const struct period *period)
{
    struct point *point = point_at(series, period->start);
    if (point != NULL) {
        point->sum.updates += period->updates;
        point->sum.reconciliations += period->reconciliations;
        point->sum.peer_milliseconds += period->peer_milliseconds;
        point->sum.staleness += period->staleness;
    }
}

static void add_ledger(struct activity *activity, struct series *series, uint64_t volume)
{
    site_begin(activity->site, STORE_READ);
    const struct volume_ledger *ledger = g_hash_table_lookup(activity->ledgers, &volume);
    g_autoptr(GArray) periods = periods_since(activity->site->store, volume, series->start);
    if (ledger != NULL) {
        g_array_append_val(periods, ledger->period);
        series->since = ledger->since;
    }
    site_leave(activity->site, NULL);
    for (guint index = 0; index < periods->len; index++) {
        add_period(series, &g_array_index(periods, struct period, index));
    }
}

static bool add_periods(struct activity *activity, struct series *series, GError **error)
{
    struct site *site = activity->site;
    activity_sample(activity);
    site_begin(site, STORE_READ);
    g_autoptr(GArray) volumes = site_volume_ids(site);
    const struct replica *only =
        series->volume != NULL ? site_find_volume(site, series->volume, error) : NULL;
    uint64_t wanted = only != NULL ? only->id : 0;
    site_leave(site, NULL);
    for (guint index = 0; index < volumes->len; index++) {
        if (series->volume == NULL || g_array_index(volumes, uint64_t, index) == wanted) {
            add_ledger(activity, series, g_array_index(volumes, uint64_t, index));
        }
    }
    return series->volume == NULL || wanted != 0;
}

static void add_line(struct series *series, const struct log_line *line, int64_t not_before)
{
    struct point *found = line->detected >= not_before ? point_at(series, line->detected) : NULL;
    struct point *ended = line_is_open(line) ? NULL : point_at(series, line->ended);
    if (found != NULL) {
        found->conflicts++;
        found->update_conflicts += strcmp(line->kind, "update") == 0;
    }
    if (ended != NULL) {
        ended->resolved++;
        ended->automatic += line_is_automatic(line);
    }
}

static void add_conflicts(struct activity *activity, struct series *series, int64_t not_before)
{
    const GPtrArray *lines = log_index_open(activity->index, false);
    for (guint index = 0; index < lines->len; index++) {
        const struct log_line *line = lines->pdata[index];
        if (series->volume == NULL || strcmp(series->volume, line->volume->name) == 0) {
            add_line(series, line, not_before);
        }
    }
    log_index_close(activity->index);
}

static int64_t divide_up(int64_t dividend, int64_t divisor)
{
    return (dividend + divisor - 1) / divisor;
}

static json_t *describe_point(const struct point *point, int64_t time)
{
    return json_pack("{so sI sI sI sI sI}", "time", describe_time(time), "updates",
                     (json_int_t)point->sum.updates, "reconciliations",
                     (json_int_t)point->sum.reconciliations, "conflicts",
                     (json_int_t)point->conflicts, "resolved", (json_int_t)point->resolved,
                     "automatic", (json_int_t)point->automatic);
}

json_t *activity_series(struct activity *activity, const char *volume, int64_t span, GError **error)
{
    int64_t now = site_time(activity->site);
    struct series series = {.volume = volume};
    series.step = divide_up(span, POINTS_MAX * ACTIVITY_PERIOD) * ACTIVITY_PERIOD;
    series.count = (unsigned)divide_up(span, series.step);
    series.start = now - now % series.step - (series.count - 1) * series.step;
    if (!add_periods(activity, &series, error)) {
        return NULL;
    }
    add_conflicts(activity, &series, INT64_MIN);
    json_t *points = json_array();
    for (unsigned index = 0; index < series.count; index++) {
        json_array_append_new(
            points, describe_point(&series.points[index], series.start + index * series.step));
    }
    return json_pack("{sI so}", "step", (json_int_t)(series.step / SECOND), "points", points);
}

bool activity_measure(struct activity *activity, const char *volume, int64_t span,
                      struct activity_measure *measure, GError **error)
{
    int64_t now = site_time(activity->site);
    struct series series = {.volume = volume, .count = 1};
    series.start = divide_up(now - MIN(span, ACTIVITY_SPAN_MAX), ACTIVITY_PERIOD) * ACTIVITY_PERIOD;
    series.start = MIN(series.start, now - now % ACTIVITY_PERIOD);
    series.step = now - series.start + ACTIVITY_PERIOD;
    if (!add_periods(activity, &series, error)) {
        return false;
    }
    int64_t start = series.since != 0 ? MAX(series.start, series.since) : now;
    add_conflicts(activity, &series, start);
    const struct period *sum = &series.points[0].sum;
    *measure = (struct activity_measure){
        .seconds = (double)MAX(now - start, 0) / SECOND,
        .updates = sum->updates,
        .reconciliations = sum->reconciliations,
        .conflicts = series.points[0].update_conflicts,
        .staleness_seconds = sum->peer_milliseconds > 0
                                 ? 1000 * (double)sum->staleness / (double)sum->peer_milliseconds
                                 : -1,
    };
    return true;
}
