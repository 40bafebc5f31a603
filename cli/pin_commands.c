/* Choosing which contents this site stores. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"

#define POLL_FIRST_MICROSECONDS 5000
#define POLL_MAX_MICROSECONDS 200000
#define AT_RISK_SHOWN 10

struct watch {
    const struct invocation *invocation;
    const char *volume;
};

static json_t *read_pins(const struct watch *watch, GError **error)
{
    return api_get(watch->invocation, "pins", api_with(NULL, "volume", watch->volume), error);
}

/* "3 files (1.2 MiB)", from the fields KIND_files and KIND_bytes. */
static char *spell_amount(const json_t *report, const char *kind)
{
    g_autofree char *files_key = g_strconcat(kind, "files", NULL);
    g_autofree char *bytes_key = g_strconcat(kind, "bytes", NULL);
    g_autofree char *files = spell_count(wire_number(report, files_key), "file");
    g_autofree char *size = spell_size(wire_number(report, bytes_key));
    return g_strdup_printf("%s (%s)", files, size);
}

static char *describe_progress(const void *watch)
{
    json_auto_t *pins = read_pins(watch, NULL);
    if (pins == NULL) {
        return NULL;
    }
    g_autofree char *stored = spell_size(wire_number(pins, "stored_bytes"));
    g_autofree char *missing = spell_amount(pins, "missing_");
    return g_strdup_printf("%s here, %s to go", stored, missing);
}

/* Returns the report of the volume's pins once nothing more is being fetched. */
static json_t *await_pins(const struct watch *watch, GError **error)
{
    struct progress *progress = progress_start("Fetching", describe_progress, watch);
    json_t *pins = read_pins(watch, error);
    for (gulong pause = POLL_FIRST_MICROSECONDS;
         g_strcmp0(wire_text(pins, "state"), "fetching") == 0;
         pause = MIN(2 * pause, POLL_MAX_MICROSECONDS)) {
        json_decref(pins);
        g_usleep(pause);
        pins = read_pins(watch, error);
    }
    progress_stop(progress);
    return pins;
}

static json_t *ask_about_place(const struct invocation *invocation, const char *route, bool changes,
                               GError **error)
{
    json_t *place = api_place(invocation_word(invocation, 0), error);
    return place == NULL ? NULL : (changes ? api_post : api_get)(invocation, route, place, error);
}

bool command_pin(const struct invocation *invocation, GError **error)
{
    const char *place = invocation_word(invocation, 0);
    json_auto_t *begun = ask_about_place(invocation, "pin", true, error);
    struct watch watch = {invocation, wire_text(begun, "volume")};
    json_auto_t *pins = begun != NULL ? await_pins(&watch, error) : NULL;
    json_auto_t *held = pins != NULL ? ask_about_place(invocation, "holdings", false, error) : NULL;
    if (held == NULL) {
        return false;
    }
    if (wire_number(held, "missing_files") > 0) {
        g_autofree char *missing = spell_count(wire_number(held, "missing_files"), "file");
        const char *problem = wire_text(pins, "problem");
        return error_set(error, EIO,
                         "%s is pinned, but lacks %s: %s; the site keeps trying, and `banyan pins "
                         "%s` shows how far it is",
                         place, missing, problem != NULL ? problem : "they have only just come",
                         watch.volume);
    }
    g_autofree char *amount = spell_amount(held, "");
    json_object_set_new(held, "ready", json_true());
    return api_confirm(invocation, json_incref(held), "%s is ready for offline use: %s.", place,
                       amount);
}

bool command_unpin(const struct invocation *invocation, GError **error)
{
    return api_confirm(invocation, ask_about_place(invocation, "unpin", true, error),
                       "Unpinned %s. Each file's space is freed once another site confirms that it "
                       "stores it.",
                       invocation_word(invocation, 0));
}

static void present_at_risk(const json_t *holdings)
{
    int64_t count = wire_number(holdings, "single_files") + wire_number(holdings, "unheld_files");
    if (count == 0) {
        return;
    }
    g_autofree char *files = spell_count(count, "file");
    output_line("\nWarning: %s held at one site, or at none.", files);
    struct table *table = table_new("", "PATH\tSIZE\tHELD AT");
    size_t index = 0;
    json_t *file = NULL;
    json_array_foreach (json_object_get(holdings, "at_risk"), index, file) {
        if (index == AT_RISK_SHOWN) {
            break;
        }
        table_row(table);
        table_text(table, wire_text(file, "path"));
        table_take(table, spell_size(wire_number(file, "size")));
        table_take(table, spell_list(json_object_get(file, "holders")));
    }
    table_print(table);
    if (count > (int64_t)index) {
        output_line("...and %" G_GINT64_FORMAT " more", count - (int64_t)index);
    }
}

static void present_pins(json_t *pins)
{
    size_t index = 0;
    json_t *rule = NULL;
    output_line("Stores       %s", wire_text(pins, "store"));
    json_array_foreach (json_object_get(pins, "rules"), index, rule) {
        output_line("%-12s %s", wire_flag(rule, "pinned") ? "  pinned" : "  unpinned",
                    wire_text(rule, "path"));
    }
    g_autofree char *stored = spell_amount(pins, "stored_");
    g_autofree char *missing = spell_amount(pins, "missing_");
    g_autofree char *unconfirmed = spell_amount(pins, "unconfirmed_");
    g_autofree char *cache = spell_size(wire_number(pins, "cache_bytes"));
    g_autofree char *limit = spell_size(wire_number(pins, "cache_limit"));
    const char *problem = wire_text(pins, "problem");
    output_line("Pinned       %s", stored);
    output_line("Missing      %s%s%s", missing, problem != NULL ? ": " : "",
                problem != NULL ? problem : "");
    output_line("Unconfirmed  %s, kept until another site stores them", unconfirmed);
    output_line("Cache        %s of %s, for all volumes", cache, limit);
    present_at_risk(json_object_get(pins, "holdings"));
}

bool command_pins(const struct invocation *invocation, GError **error)
{
    struct watch watch = {invocation, invocation_word(invocation, 0)};
    json_auto_t *pins = read_pins(&watch, error);
    json_t *holdings = pins != NULL ? api_get(invocation, "holdings",
                                              api_with(NULL, "volume", watch.volume), error)
                                    : NULL;
    if (holdings == NULL) {
        return false;
    }
    json_object_set_new(pins, "holdings", holdings);
    return api_present(invocation, json_incref(pins), present_pins);
}
