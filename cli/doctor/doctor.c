#include "cli/doctor/doctor.h"

#include "cli/commands.h"
#include "cli/output.h"

#define PATIENCE_SECONDS 20
#define LOW_SPACE ((int64_t)256 << 20)

static const char *const state_names[] = {"ok", "note", "problem"};

void doctor_report(struct checkup *checkup, enum finding_state state, const char *subject,
                   const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    json_t *finding = api_with(api_with(NULL, "subject", subject), "state", state_names[state]);
    json_array_append_new(checkup->findings, api_with(finding, "text", text));
}

static void check_site(struct checkup *checkup)
{
    const json_t *status = checkup->status;
    doctor_report(checkup, FINDING_OK, "daemon", "site %s serves %s", wire_text(status, "site"),
                  checkup->invocation->directory);
    if (g_strcmp0(wire_text(status, "version"), PACKAGE_VERSION) != 0) {
        doctor_report(checkup, FINDING_NOTE, "daemon",
                      "it is version %s, and this command " PACKAGE_VERSION "; restart it",
                      wire_text(status, "version"));
    }
    const json_t *disk = json_object_get(status, "disk");
    if (wire_number(disk, "free_bytes") < MIN(LOW_SPACE, wire_number(disk, "total_bytes") / 16)) {
        g_autofree char *space = spell_size(wire_number(disk, "free_bytes"));
        doctor_report(checkup, FINDING_PROBLEM, "disk",
                      "only %s is free, so writes and pulls may fail; free some space, or lower "
                      "history.max_size",
                      space);
    }
    size_t index = 0;
    json_t *alert = NULL;
    json_array_foreach (json_object_get(status, "alerts"), index, alert) {
        doctor_report(checkup, FINDING_NOTE, "alert", "%s", json_string_value(alert));
    }
}

static void present_findings(json_t *findings)
{
    size_t index = 0;
    json_t *finding = NULL;
    json_array_foreach (findings, index, finding) {
        output_line("%-8s %s: %s", wire_text(finding, "state"), wire_text(finding, "subject"),
                    wire_text(finding, "text"));
    }
}

static int64_t count_problems(const json_t *findings)
{
    int64_t count = 0;
    for (size_t index = 0; index < json_array_size(findings); index++) {
        const char *state = wire_text(json_array_get(findings, index), "state");
        count += strcmp(state, state_names[FINDING_PROBLEM]) == 0;
    }
    return count;
}

bool command_doctor(const struct invocation *invocation, GError **error)
{
    const char *client = invocation_option(invocation, OPTION_CLIENT);
    if (client != NULL && !g_hostname_is_ip_address(client)) {
        return error_set(error, ERROR_USAGE, "--client cannot be '%s'; give an IP address", client);
    }
    g_autoptr(GError) failure = NULL;
    struct api_request request = {.route = "status", .patience = PATIENCE_SECONDS};
    json_auto_t *status = api_call(invocation->directory, &request, &failure);
    struct checkup checkup = {invocation, status, json_array()};
    if (status == NULL) {
        doctor_check_absence(&checkup, failure);
    } else {
        check_site(&checkup);
        doctor_check_mounts(&checkup);
        doctor_check_peers(&checkup);
        doctor_check_mail(&checkup);
    }
    doctor_check_settings(&checkup);
    int64_t problems = count_problems(checkup.findings);
    g_autofree char *count = spell_count(problems, "problem");
    api_present(invocation, checkup.findings, present_findings);
    return problems == 0 ||
           error_set(error, EIO, "found %s; each line says what to do next", count);
}
