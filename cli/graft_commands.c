/* Commands that put volumes into each other's trees. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"

bool command_graft(const struct invocation *invocation, GError **error)
{
    const char *place = invocation_word(invocation, 0);
    const char *target = invocation_word(invocation, 1);
    json_t *parameters = api_place(place, error);
    return parameters != NULL &&
           api_confirm(
               invocation,
               api_post(invocation, "grafts/create", api_with(parameters, "target", target), error),
               "Grafted %s at %s. Every member of that volume can now use it.", target, place);
}

bool command_ungraft(const struct invocation *invocation, GError **error)
{
    const char *place = invocation_word(invocation, 0);
    json_t *parameters = api_place(place, error);
    return parameters != NULL &&
           api_confirm(invocation, api_post(invocation, "grafts/remove", parameters, error),
                       "Removed the graft point %s. The grafted volume keeps its files.", place);
}

static char *spell_locations(const json_t *locations)
{
    json_auto_t *names = json_array();
    for (size_t index = 0; index < json_array_size(locations); index++) {
        json_array_append(names, json_object_get(json_array_get(locations, index), "site"));
    }
    return spell_list(names);
}

static void present_grafts(json_t *grafts)
{
    struct table *table = table_new("", "PLACE\tVOLUME\tSTATE\tLOCATIONS\tPROBLEM");
    size_t index = 0;
    json_t *graft = NULL;
    json_array_foreach (grafts, index, graft) {
        table_row(table);
        table_take(table,
                   g_strconcat(wire_text(graft, "volume"), ":", wire_text(graft, "path"), NULL));
        table_text(table, wire_text(graft, "target"));
        table_text(table, wire_text(graft, "state"));
        table_take(table, spell_locations(json_object_get(graft, "locations")));
        table_text(table, wire_text(graft, "problem"));
    }
    table_print(table);
}

bool command_grafts(const struct invocation *invocation, GError **error)
{
    json_t *parameters = api_with(NULL, "volume", invocation_word(invocation, 0));
    return api_present(invocation, api_get(invocation, "grafts", parameters, error),
                       present_grafts);
}
