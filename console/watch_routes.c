/* What a page needs to stay up to date, and to draw its charts. */
#include "console/routes.h"
#include "replica/activity/activity.h"
#include "replica/admin.h"
#include "replica/survey/search.h"
#include "replica/survey/site.h"
#include "replica/sync/exchanges.h"

#include <inttypes.h>
#include <xxhash.h>

/*
 * Pages poll this, and it answers at once. A request that waited for a change would hold one of
 * civetweb's few workers, and one of the six connections that a browser's tabs share.
 */
json_t *route_changes(struct request *request, GError **error G_GNUC_UNUSED)
{
    struct site *site = request->services->site;
    uint64_t sum = survey_position(site) + *request->actions;
    g_autoptr(GArray) exchanges = sync_exchanges(request->services->sync);
    for (guint index = 0; index < exchanges->len; index++) {
        uint64_t position = g_array_index(exchanges, struct exchange_state, index).position;
        sum = XXH3_64bits_withSeed(&position, sizeof position, sum);
    }
    json_auto_t *alerts = admin_alerts(site);
    g_autoptr(GString) text = wire_line(alerts);
    return json_pack("{s:o, s:I}", "generation",
                     json_sprintf("%016" PRIx64, XXH3_64bits_withSeed(text->str, text->len, sum)),
                     "open_conflicts", (json_int_t)search_count_open(request->index));
}

json_t *route_activity(struct request *request, GError **error)
{
    int64_t span = json_object_get(request->parameters, "span") != NULL
                       ? wire_number(request->parameters, "span") * SECOND
                       : DAY;
    if (span == 0 || span > ACTIVITY_SPAN_MAX) {
        error_set(error, EINVAL, "activity is not kept that way; ask for 1 second to 90 days");
        return NULL;
    }
    return activity_series(request->activity, wire_text(request->parameters, "volume"), span,
                           error);
}
