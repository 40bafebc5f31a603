#include "console/metrics.h"

#include "console/routes.h"

#define METRICS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/*
 * `path` leads through the reply of `status`. A step "*LABEL" takes every member of an object or
 * array, and labels it with its key or its `name`. An array at the end counts as its length.
 */
static const struct metric {
    const char *name; /* a counter if it ends in _total */
    const char *path;
    const char *help;
} metrics[] = {
    {"online", "online", "Whether links to other sites are allowed"},
    {"alerts", "alerts", "Alerts that need attention"},
    {"transfers", "transfers", "Pulls under way"},
    {"disk_size_bytes", "disk total_bytes", "Size of the data directory's disk"},
    {"disk_free_bytes", "disk free_bytes", "Room that is left on it"},
    {"disk_used_bytes", "disk used_bytes", "Size of the site's blocks"},
    {"objects", "volumes *volume objects", "Files, directories and other objects"},
    {"tombstones", "volumes *volume tombstones", "Removed objects that await collection"},
    {"stored_bytes", "volumes *volume stored_bytes", "Size of the present versions"},
    {"history_bytes", "volumes *volume history_bytes", "Size of the earlier versions"},
    {"open_conflicts", "volumes *volume open_conflicts", "Conflicts and orphans that are open"},
    {"conflicts", "volumes *volume counts conflicts *kind *outcome", "Entries of the conflict log"},
    {"automatic_resolutions", "volumes *volume counts automatic", "Those that a resolver ended"},
    {"updates_total", "volumes *volume counts updates", "Versions written at all sites"},
    {"name_creations_total", "volumes *volume counts name_creations", "Names made at all sites"},
    {"reconciliations_total", "volumes *volume counts reconciliations", "Pulls completed here"},
    {"peer_connected", "peers *peer connected", "Whether the link is up"},
    {"peer_paused", "peers *peer paused", "Whether the link is paused"},
    {"peer_backlog", "peers *peer backlog", "Changes that the peer has yet to pull"},
    {"mail_queued", "mail queued", "Messages that wait to be sent"},
    {"mail_failed", "mail failed", "Messages that the mail server refused"},
};

struct samples {
    GString *text;
    const struct metric *metric;
    GString *labels; /* each starts with a comma */
};

static void add_sample(const struct samples *samples, const json_t *value)
{
    json_int_t number = json_is_array(value)     ? (json_int_t)json_array_size(value)
                        : json_is_boolean(value) ? json_is_true(value)
                                                 : json_integer_value(value);
    g_string_append_printf(samples->text, "banyan_%s", samples->metric->name);
    if (samples->labels->len > 0) {
        g_string_append_printf(samples->text, "{%s}", samples->labels->str + 1);
    }
    g_string_append_printf(samples->text, " %" JSON_INTEGER_FORMAT "\n", number);
}

static void follow(const struct samples *samples, json_t *value, char **steps);

/* Names of sites and volumes need no escapes. */
static void follow_member(const struct samples *samples, const char *name, json_t *member,
                          char **steps)
{
    size_t length = samples->labels->len;
    g_string_append_printf(samples->labels, ",%s=\"%s\"", *steps + 1, name);
    follow(samples, member, steps + 1);
    g_string_truncate(samples->labels, length);
}

static void follow(const struct samples *samples, json_t *value, char **steps)
{
    const char *key = NULL;
    size_t index = 0;
    json_t *member = NULL;
    if (value == NULL) {
        return;
    }
    if (*steps == NULL) {
        add_sample(samples, value);
    } else if (**steps != '*') {
        follow(samples, json_object_get(value, *steps), steps + 1);
    } else {
        json_object_foreach (value, key, member) {
            follow_member(samples, key, member, steps);
        }
        json_array_foreach (value, index, member) {
            follow_member(samples, wire_text(member, "name"), member, steps);
        }
    }
}

void metrics_send(struct request *request)
{
    json_auto_t *status = route_status(request, NULL);
    g_autoptr(GString) text = g_string_new("# HELP banyan_info The site's name and version\n"
                                           "# TYPE banyan_info gauge\n");
    g_autoptr(GString) labels = g_string_new(NULL);
    g_string_append_printf(text, "banyan_info{site=\"%s\",version=\"%s\"} 1\n",
                           wire_text(status, "site"), wire_text(status, "version"));
    for (const struct metric *metric = metrics; metric < metrics + G_N_ELEMENTS(metrics);
         metric++) {
        g_auto(GStrv) steps = g_strsplit(metric->path, " ", -1);
        g_string_append_printf(text, "# HELP banyan_%s %s\n# TYPE banyan_%s %s\n", metric->name,
                               metric->help, metric->name,
                               g_str_has_suffix(metric->name, "_total") ? "counter" : "gauge");
        follow(&(struct samples){text, metric, labels}, status, steps);
    }
    request_send(request, &(struct reply){HTTP_OK, METRICS_TYPE, .length = text->len}, text->str);
}
