/* A volume's conflict forecast. */
#include "console/routes.h"
#include "replica/activity/activity.h"
#include "replica/forecast/changed_files.h"
#include "replica/forecast/outlook.h"
#include "replica/sync/sync.h"

/* Whole weeks, so that weekends weigh what they should. */
#define SPAN (28 * DAY)

static bool measure(struct request *request, const char *volume, struct usage *usage,
                    GError **error)
{
    struct activity_measure activity;
    json_auto_t *sharing = sync_volume(request->services->sync, volume, error);
    if (sharing == NULL || !activity_measure(request->activity, volume, SPAN, &activity, error)) {
        return false;
    }
    *usage = (struct usage){
        .seconds = activity.seconds,
        .sites = (int)json_array_size(json_object_get(sharing, "members")),
        .updates = activity.updates,
        .conflicts = activity.conflicts,
        .staleness = activity.staleness_seconds,
    };
    return changed_files_count(request->services->site, volume,
                               (int64_t)(activity.seconds * SECOND), &usage->files, error);
}

json_t *route_forecast(struct request *request, GError **error)
{
    const char *volume = wire_text(request->parameters, "volume");
    struct usage usage;
    json_t *report = measure(request, volume, &usage, error) ? outlook_report(&usage, error) : NULL;
    if (report != NULL) {
        json_object_set_new(report, "volume", json_string(volume));
    }
    return report;
}
