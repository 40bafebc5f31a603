/* Listing and settling conflicts. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"

static char *spell_state(const json_t *conflict)
{
    const char *outcome = wire_text(conflict, "outcome");
    const char *site = wire_text(json_object_get(conflict, "resolved_by"), "site");
    if (outcome == NULL) {
        return g_strdup(wire_text(conflict, "state"));
    }
    const char *resolver = wire_text(json_object_get(conflict, "resolved_by"), "resolver");
    return g_strdup_printf("resolved%s%s (%s%s%s)", site != NULL ? " at " : "",
                           site != NULL ? site : "", outcome, resolver != NULL ? " by " : "",
                           resolver != NULL ? resolver : "");
}

/* A resolver that only declined is no news. */
static void present_troubles(const json_t *conflict)
{
    const json_t *attempts = json_object_get(conflict, "resolvers");
    for (size_t index = 0; index < json_array_size(attempts); index++) {
        const json_t *attempt = json_array_get(attempts, index);
        const char *outcome = wire_text(attempt, "outcome");
        if (strcmp(outcome, "failed") == 0 || strcmp(outcome, "error") == 0) {
            output_line("%s: %s", wire_text(conflict, "id"), wire_text(attempt, "message"));
        }
    }
}

static void present_conflicts(json_t *conflicts)
{
    if (json_array_size(conflicts) == 0) {
        output_line("No conflicts.");
        return;
    }
    struct table *table = table_new("", "ID\tKIND\tSTATE\tSITES\tFOUND\tPLACE");
    bool any_open = false;
    size_t index = 0;
    json_t *conflict = NULL;
    json_array_foreach (conflicts, index, conflict) {
        table_row(table);
        table_text(table, wire_text(conflict, "id"));
        table_text(table, wire_text(conflict, "kind"));
        table_take(table, spell_state(conflict));
        table_take(table, spell_list(json_object_get(conflict, "sites")));
        table_take(table, spell_time(wire_text(conflict, "detected")));
        table_take(table, g_strjoin(":", wire_text(conflict, "volume"), wire_text(conflict, "path"),
                                    NULL));
        any_open |= g_strcmp0(wire_text(conflict, "state"), "open") == 0;
    }
    table_print(table);
    json_array_foreach (conflicts, index, conflict) {
        if (g_strcmp0(wire_text(conflict, "state"), "open") == 0) {
            present_troubles(conflict);
        }
    }
    if (any_open) {
        output_line("\nSettle one with `banyan resolve ID`; its --help lists the ways.");
    }
}

bool command_conflicts(const struct invocation *invocation, GError **error)
{
    json_t *parameters =
        json_pack("{s:b}", "all", invocation_option(invocation, OPTION_ALL) != NULL);
    api_with(parameters, "volume", invocation_word(invocation, 0));
    return api_present(invocation, api_get(invocation, "conflicts", parameters, error),
                       present_conflicts);
}

static bool resolve_one(const struct invocation *invocation, const char *id,
                        struct given_option action, GError **error)
{
    struct api_request request = {
        .route = "conflicts/resolve",
        .parameters = api_with_user(api_with(NULL, "id", id)),
        .changes = true,
    };
    if (action.key == OPTION_WITH) {
        request.route = "conflicts/resolve-with";
        request.file = action.value;
    } else {
        api_with(request.parameters, "action", option_rows[action.key].name + strlen("--"));
        api_with(request.parameters, "site", action.key == OPTION_KEEP ? action.value : NULL);
    }
    json_auto_t *reply = api_call(invocation->directory, &request, error);
    return reply != NULL;
}

static const char *verb_for(enum option_key action)
{
    return action == OPTION_UNDO ? "Reopened" : "Resolved";
}

/* Each id stands alone: one that fails does not hold up the rest. */
bool command_resolve(const struct invocation *invocation, GError **error)
{
    struct given_option action;
    if (!invocation_choice(invocation, RESOLVE_OPTIONS, &action, error)) {
        return false;
    }
    json_t *results = json_array();
    guint failures = 0;
    for (guint index = 0; index < invocation->words->len; index++) {
        const char *id = invocation_word(invocation, index);
        g_autoptr(GError) failure = NULL;
        json_t *result = api_with(NULL, "id", id);
        bool done = resolve_one(invocation, id, action, &failure);
        if (!done) {
            api_with(result, "error", failure->message);
            error_set(error, failure->code, "%s", failure->message);
            failures++;
        }
        if (!invocation->json && done) {
            output_line("%s %s.", verb_for(action.key), id);
        } else if (!invocation->json && invocation->words->len > 1) {
            output_line("Left %s: %s", id, failure->message);
        }
        json_array_append_new(results, result);
    }
    if (failures > 0 && invocation->words->len > 1) {
        g_prefix_error(error, "%u of %u failed, the first because ", failures,
                       invocation->words->len);
    }
    api_present(invocation, results, NULL);
    return failures == 0;
}
