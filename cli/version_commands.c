/* The versions of a file, current and earlier. */
#include "base/quantity.h"
#include "base/text.h"
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"

#include <inttypes.h>

static bool show_place(const struct invocation *invocation, const char *route,
                       api_presenter *present, GError **error)
{
    json_t *place = api_place(invocation_word(invocation, 0), error);
    return place != NULL &&
           api_present(invocation, api_get(invocation, route, place, error), present);
}

/* The cells under VERSION, SITE, USER and SIZE. */
static void begin_version_row(struct table *table, const json_t *version)
{
    table_row(table);
    table_text(table, wire_text(version, "version"));
    table_text(table, wire_text(version, "site"));
    table_take(table, spell_user(wire_number(version, "uid")));
    table_take(table, spell_size(wire_number(version, "size")));
}

static char *spell_vector(json_t *vector)
{
    GString *text = g_string_new(NULL);
    const char *site = NULL;
    json_t *counter = NULL;
    json_object_foreach (vector, site, counter) {
        g_string_append_printf(text, "%s%s:%" JSON_INTEGER_FORMAT, text->len > 0 ? " " : "", site,
                               json_integer_value(counter));
    }
    return g_string_free(text, FALSE);
}

static void present_current_versions(const json_t *versions)
{
    struct table *table = table_new("", "VERSION\tSITE\tUSER\tSIZE\tMODIFIED\tSHOWN\tVECTOR");
    size_t index = 0;
    json_t *version = NULL;
    json_array_foreach (versions, index, version) {
        begin_version_row(table, version);
        table_take(table, spell_time(wire_text(version, "mtime")));
        table_text(table, wire_flag(version, "shown") ? "yes" : "no");
        table_take(table, spell_vector(json_object_get(version, "vector")));
    }
    putchar('\n');
    table_print(table);
}

static void present_stat(json_t *file)
{
    g_autofree char *modified = spell_time(wire_text(file, "mtime"));
    output_line("Object    %s, a %s", wire_text(file, "id"), wire_text(file, "type"));
    output_line("Size      %" PRId64 " bytes", wire_number(file, "size"));
    output_line("Mode      %04" PRIo64, wire_number(file, "mode"));
    output_line("Owner     %" PRId64 ":%" PRId64, wire_number(file, "uid"),
                wire_number(file, "gid"));
    output_line("Links     %" PRId64, wire_number(file, "links"));
    output_line("Modified  %s", modified);
    if (json_object_get(file, "holders") != NULL) {
        g_autofree char *holders = spell_list(json_object_get(file, "holders"));
        output_line("Here      %s, %s", wire_flag(file, "stored") ? "stored" : "not stored",
                    wire_flag(file, "pinned") ? "pinned" : "not pinned");
        output_line("Held at   %s", *holders != '\0' ? holders : "-");
    }
    if (wire_text(file, "warning") != NULL) {
        output_line("Warning   %s", wire_text(file, "warning"));
    }
    if (wire_text(file, "conflict") != NULL) {
        output_line("Conflict  %s", wire_text(file, "conflict"));
    }
    if (json_array_size(json_object_get(file, "versions")) > 0) {
        present_current_versions(json_object_get(file, "versions"));
    }
}

bool command_stat(const struct invocation *invocation, GError **error)
{
    return show_place(invocation, "stat", present_stat, error);
}

static void present_history(json_t *versions)
{
    struct table *table = table_new("", "VERSION\tSITE\tUSER\tSIZE\tFROM\tUNTIL");
    size_t index = 0;
    json_t *version = NULL;
    json_array_foreach (versions, index, version) {
        const char *until = wire_text(version, "until");
        begin_version_row(table, version);
        table_take(table, spell_time(wire_text(version, "from")));
        table_take(table, until != NULL ? spell_time(until) : g_strdup("now"));
    }
    table_print(table);
}

bool command_history(const struct invocation *invocation, GError **error)
{
    return show_place(invocation, "history", present_history, error);
}

/* The time as the API wants it, or NULL. */
static char *read_moment(const char *text, GError **error)
{
    int64_t time = 0;
    if (quantity_moment(text, environment_wall_time(&environment_system), &time)) {
        return text_from_time(time);
    }
    error_set(error, ERROR_USAGE,
              "'%s' is not a time; write one like '2030-01-31 09:00', 2030-01-31T09:00:00Z or "
              "'2h ago'",
              text);
    return NULL;
}

static void present_restored(json_t *reply)
{
    g_autofree char *count = spell_count(wire_number(reply, "restored"), "name");
    output_line("Restored %s.", count);
}

bool command_restore(const struct invocation *invocation, GError **error)
{
    struct given_option chosen;
    if (!invocation_choice(invocation, OPTION(VERSION) | OPTION(AT), &chosen, error)) {
        return false;
    }
    bool by_time = chosen.key == OPTION_AT;
    g_autofree char *value = by_time ? read_moment(chosen.value, error) : g_strdup(chosen.value);
    json_t *place = value != NULL ? api_place(invocation_word(invocation, 0), error) : NULL;
    if (place == NULL) {
        return false;
    }
    api_with(api_with_user(place), by_time ? "at" : "version", value);
    struct progress *progress = progress_start("Restoring", NULL, NULL);
    json_t *reply = api_post(invocation, "restore", place, error);
    progress_stop(progress);
    return api_present(invocation, reply, present_restored);
}
