/* Commands about whole volumes, and the whole store. */
#include "base/spelling.h"
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/progress.h"

#include <unistd.h>

static json_t *volume_parameters(const struct invocation *invocation, GError **error)
{
    static const char *const policies[] = {"review", "keep-both", NULL};
    const char *policy = invocation_option(invocation, OPTION_POLICY);
    bool blocks = invocation_option(invocation, OPTION_BLOCK_CONFLICTS) != NULL;
    bool unblocks = invocation_option(invocation, OPTION_NO_BLOCK_CONFLICTS) != NULL;
    if (policy != NULL && spelling_find(policies, policy) < 0) {
        error_set(error, ERROR_USAGE, "unknown policy '%s'; choose review or keep-both", policy);
        return NULL;
    }
    if (blocks && unblocks) {
        error_set(error, ERROR_USAGE,
                  "--block-conflicts and --no-block-conflicts contradict each other; give one");
        return NULL;
    }
    json_t *parameters = api_with(NULL, "volume", invocation_word(invocation, 0));
    api_with(parameters, "policy", policy);
    api_with(parameters, "exports", invocation_option(invocation, OPTION_EXPORTS));
    api_with(parameters, "local_names", invocation_option(invocation, OPTION_LOCAL_NAMES));
    if (blocks || unblocks) {
        json_object_set_new(parameters, "block_conflicts", json_boolean(blocks));
    }
    return parameters;
}

static json_t *change_volume(const struct invocation *invocation, const char *route,
                             json_t *parameters, GError **error)
{
    json_t *volume = api_post(invocation, route, parameters, error);
    if (invocation_option(invocation, OPTION_POLICY) != NULL &&
        g_strcmp0(wire_text(volume, "policy"), "keep-both") == 0) {
        output_note("keep-both is stored, but this version does not apply it by itself; settle "
                    "conflicts with `banyan resolve ID --keep-both`");
    }
    return volume;
}

bool command_volume_create(const struct invocation *invocation, GError **error)
{
    const char *name = invocation_word(invocation, 0);
    json_t *parameters = volume_parameters(invocation, error);
    if (parameters == NULL) {
        return false;
    }
    json_object_set_new(api_with_user(parameters), "gid", json_integer(getgid()));
    return api_confirm(invocation, change_volume(invocation, "volumes/create", parameters, error),
                       "Created the volume %s. `banyan mount %s` shows how to mount it.", name,
                       name);
}

bool command_volume_set(const struct invocation *invocation, GError **error)
{
    json_auto_t *parameters = volume_parameters(invocation, error);
    if (parameters == NULL) {
        return false;
    }
    if (json_object_size(parameters) == 1) {
        return error_set(error, ERROR_USAGE, "nothing to change; see `banyan volume set --help`");
    }
    return api_confirm(invocation,
                       change_volume(invocation, "volumes/set", json_incref(parameters), error),
                       "Changed the volume %s.", invocation_word(invocation, 0));
}

static const char *spell_role(json_t *volume)
{
    if (wire_flag(volume, "on_demand")) {
        return "visitor";
    }
    return wire_flag(volume, "read_only") ? "read-only" : "full";
}

static void present_volumes(json_t *volumes)
{
    struct table *table =
        table_new("", "VOLUME\tPOLICY\tBLOCK-CONFLICTS\tMEMBERS\tEXPORTS\tROLE\tLOCAL-NAMES");
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (volumes, index, volume) {
        bool is_exported = json_string_length(json_object_get(volume, "exports")) > 0;
        table_row(table);
        table_text(table, wire_text(volume, "name"));
        table_text(table, wire_text(volume, "policy"));
        table_text(table, wire_flag(volume, "block_conflicts") ? "yes" : "no");
        table_take(table, spell_list(json_object_get(volume, "members")));
        table_text(table, is_exported ? wire_text(volume, "exports") : "loopback");
        table_text(table, spell_role(volume));
        table_text(table, wire_text(volume, "local_names"));
    }
    table_print(table);
}

bool command_volume_list(const struct invocation *invocation, GError **error)
{
    return api_present(invocation, api_get(invocation, "volumes", NULL, error), present_volumes);
}

/* For work of which the daemon tells nothing until it is done. */
static json_t *post_and_wait(const struct invocation *invocation, const char *activity,
                             const char *route, json_t *parameters, GError **error)
{
    struct progress *progress = progress_start(activity, NULL, NULL);
    json_t *reply = api_post(invocation, route, parameters, error);
    progress_stop(progress);
    return reply;
}

bool command_volume_leave(const struct invocation *invocation, GError **error)
{
    const char *name = invocation_word(invocation, 0);
    json_t *parameters =
        json_pack("{s:b}", "force", invocation_option(invocation, OPTION_FORCE) != NULL);
    json_t *reply = post_and_wait(invocation, "Leaving", "volumes/leave",
                                  api_with(parameters, "volume", name), error);
    return api_confirm(invocation, reply, "Left the volume %s, and deleted its replica here.",
                       name);
}

bool command_digest(const struct invocation *invocation, GError **error)
{
    json_t *reply = api_get(invocation, "digest",
                            api_with(NULL, "volume", invocation_word(invocation, 0)), error);
    return reply != NULL && api_confirm(invocation, reply, "%s", wire_text(reply, "digest"));
}

static void present_findings(const char *label, const json_t *findings)
{
    for (size_t index = 0; index < json_array_size(findings); index++) {
        output_line("%s: %s", label, json_string_value(json_array_get(findings, index)));
    }
}

static void present_check(json_t *report)
{
    const json_t *problems = json_object_get(report, "problems");
    g_autofree char *objects = spell_count(wire_number(report, "objects"), "object");
    g_autofree char *blocks = spell_count(wire_number(report, "blocks"), "block");
    present_findings("Repaired", json_object_get(report, "repaired"));
    present_findings("Problem", problems);
    output_line("Checked %s and %s%s.", objects, blocks,
                json_array_size(problems) == 0 ? ": all is well" : "");
}

bool command_fsck(const struct invocation *invocation, GError **error)
{
    bool repair = invocation_option(invocation, OPTION_REPAIR) != NULL;
    json_t *report =
        post_and_wait(invocation, "Checking", "fsck", json_pack("{s:b}", "repair", repair), error);
    size_t count = json_array_size(json_object_get(report, "problems"));
    if (!api_present(invocation, report, present_check)) {
        return false;
    }
    g_autofree char *problems = spell_count((int64_t)count, "problem");
    return count == 0 ||
           error_set(error, EIO,
                     repair ? "could not repair %s; connect a peer that has the data and try "
                              "again, or restore a backup"
                            : "found %s; run `banyan fsck --repair`",
                     problems);
}

bool command_backup(const struct invocation *invocation, GError **error)
{
    g_autofree char *directory = g_canonicalize_filename(invocation_word(invocation, 0), NULL);
    json_t *reply = post_and_wait(invocation, "Copying", "backup",
                                  api_with(NULL, "directory", directory), error);
    return api_confirm(invocation, reply, "Copied the site to %s.", directory);
}
