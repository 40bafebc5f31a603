/* The rules of automatic resolution. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"

static void print_error(const json_t *error)
{
    int64_t line = wire_number(error, "line");
    g_autofree char *number = line > 0 ? g_strdup_printf(":%" G_GINT64_FORMAT, line) : NULL;
    output_line("%s%s: %s", wire_text(error, "source"), number != NULL ? number : "",
                wire_text(error, "message"));
}

static void print_errors(const json_t *report)
{
    const json_t *errors = json_object_get(report, "errors");
    for (size_t index = 0; index < json_array_size(errors); index++) {
        print_error(json_array_get(errors, index));
    }
}

static void print_rule(const json_t *rule)
{
    g_auto(GStrv) lines = g_strsplit(wire_text(rule, "rule"), "\n", -1);
    output_line("%5" G_GINT64_FORMAT "  %s", wire_number(rule, "line"), lines[0]);
    for (char **line = lines + 1; *line != NULL; line++) {
        output_line("       %s", *line);
    }
}

static void present_lists(json_t *lists)
{
    size_t index = 0;
    json_t *list = NULL;
    json_array_foreach (lists, index, list) {
        const json_t *rules = json_object_get(list, "rules");
        bool is_policy = strcmp(wire_text(list, "scope"), "policy") == 0;
        output_line(index > 0 ? "\n%s (%s%s%s)" : "%s (%s%s%s)", wire_text(list, "source"),
                    wire_text(list, "scope"), is_policy ? " of " : "",
                    is_policy ? wire_text(list, "volume") : "");
        for (size_t at = 0; at < json_array_size(rules); at++) {
            print_rule(json_array_get(rules, at));
        }
        if (json_array_size(rules) == 0) {
            output_line("       no rules in force");
        }
        print_errors(list);
    }
}

static json_t *get_lists(const struct invocation *invocation, GError **error)
{
    const char *place = invocation_word(invocation, 0);
    json_t *parameters = place != NULL ? api_place(place, error) : json_object();
    return parameters != NULL ? api_get(invocation, "resolvers", parameters, error) : NULL;
}

bool command_resolvers_list(const struct invocation *invocation, GError **error)
{
    return api_present(invocation, get_lists(invocation, error), present_lists);
}

static void present_check(json_t *errors)
{
    for (size_t index = 0; index < json_array_size(errors); index++) {
        print_error(json_array_get(errors, index));
    }
    if (json_array_size(errors) == 0) {
        output_line("No errors in the rule files.");
    }
}

bool command_resolvers_check(const struct invocation *invocation, GError **error)
{
    json_auto_t *lists = get_lists(invocation, error);
    if (lists == NULL) {
        return false;
    }
    json_t *errors = json_array();
    for (size_t index = 0; index < json_array_size(lists); index++) {
        json_array_extend(errors, json_object_get(json_array_get(lists, index), "errors"));
    }
    const json_t *first = json_array_get(errors, 0);
    if (first != NULL) {
        g_autofree char *count = spell_count((int64_t)json_array_size(errors), "error");
        error_set(error, EINVAL,
                  "%s, the first at %s:%" G_GINT64_FORMAT "; a file with one is not used", count,
                  wire_text(first, "source"), wire_number(first, "line"));
    }
    api_present(invocation, errors, present_check);
    return first == NULL;
}

static void explain_rule(size_t rank, const json_t *rule)
{
    g_autofree char *kinds = spell_list(json_object_get(rule, "kinds"));
    g_auto(GStrv) lines = g_strsplit(wire_text(rule, "rule"), "\n", 2);
    output_line("%zu. %s, for %s (%s:%" G_GINT64_FORMAT ")", rank, wire_text(rule, "resolver"),
                kinds, wire_text(rule, "source"), wire_number(rule, "line"));
    output_line("   %s", lines[0]);
    const json_t *commands = json_object_get(rule, "commands");
    for (size_t index = 0; index < json_array_size(commands); index++) {
        output_line("       %s", json_string_value(json_array_get(commands, index)));
    }
    if (wire_text(rule, "note") != NULL) {
        output_line("   Passed over: %s", wire_text(rule, "note"));
    }
}

static void present_explanation(json_t *report)
{
    const json_t *rules = json_object_get(report, "rules");
    print_errors(report);
    for (size_t index = 0; index < json_array_size(rules); index++) {
        explain_rule(index + 1, json_array_get(rules, index));
    }
    if (!wire_flag(report, "enabled")) {
        output_line("No rule fires at this site, because resolvers.enabled is off.");
    } else {
        output_line(json_array_size(rules) > 0 ? "What none of these settles waits for a person."
                                               : "No rule matches; a conflict waits for a person.");
    }
}

bool command_resolvers_explain(const struct invocation *invocation, GError **error)
{
    json_t *parameters = api_place(invocation_word(invocation, 0), error);
    return parameters != NULL &&
           api_present(invocation, api_post(invocation, "resolvers/explain", parameters, error),
                       present_explanation);
}
