/* Mail as the API and `status` show it. */
#include "base/text.h"
#include "console/mail/state.h"
#include "console/wire.h"
#include "replica/describe.h"
#include "replica/mail/duty.h"

/* Each address that fails has a line in `status`, up to this many. */
#define ALERTS_MAX 5

static const char *const stage_names[] = {
    [STAGE_READY] = "gathering",
    [STAGE_REFUSED] = "failed",
    [STAGE_STANDBY] = "standby",
    [STAGE_UNADDRESSED] = "unaddressed",
};

static json_t *describe_next_attempt(const struct batch *batch,
                                     const struct mail_settings *settings)
{
    if (batch->stage != STAGE_READY) {
        return json_null();
    }
    int64_t wait = batch->most_tried->next_attempt - environment_steady_time(&environment_system);
    int64_t retry = environment_wall_time(&environment_system) + MAX(wait, 0);
    int64_t complete = batch_complete_at(batch, settings, false);
    return describe_time(MAX(retry, complete));
}

static json_t *describe_batch(struct batch *batch, const struct mail_settings *settings)
{
    const struct letter *tried = batch->most_tried;
    guint conflicts = batch_sort(batch);
    json_t *subject = conflicts == 0
                          ? json_string(batch->first->title)
                          : json_sprintf("%u conflict%s", conflicts, conflicts == 1 ? "" : "s");
    bool is_retrying = batch->stage == STAGE_READY && tried->attempts > 0;
    return json_pack("{so ss? so sI ss so sI so ss?}", "id", describe_id(batch->id), "to",
                     batch->first->address, "subject", subject, "conflicts", (json_int_t)conflicts,
                     "state", is_retrying ? "retrying" : stage_names[batch->stage], "since",
                     describe_time(batch->first->since), "attempts", (json_int_t)tried->attempts,
                     "next_attempt", describe_next_attempt(batch, settings), "error", tried->error);
}

static json_t *describe_queue(struct mail *mail)
{
    json_t *rows = json_array();
    g_mutex_lock(&mail->lock);
    g_autoptr(GPtrArray) batches = batches_form(mail->queue, mail->ours);
    for (guint index = 0; index < batches->len; index++) {
        json_array_append_new(rows, describe_batch(batches->pdata[index], mail->settings));
    }
    g_mutex_unlock(&mail->lock);
    return rows;
}

static bool has_state(const json_t *row, const char *state)
{
    return strcmp(wire_text(row, "state"), state) == 0;
}

/* Why mail is off, or why a message that is still being tried has not gone. */
static json_t *describe_problem(const struct mail_settings *settings, const json_t *queue)
{
    if (settings->problem != NULL) {
        return wire_from_name(settings->problem);
    }
    for (size_t index = 0; index < json_array_size(queue); index++) {
        if (has_state(json_array_get(queue, index), "retrying")) {
            return json_incref(json_object_get(json_array_get(queue, index), "error"));
        }
    }
    return json_null();
}

static json_t *describe_addresses(json_t *map)
{
    json_t *rows = json_array();
    const char *user = NULL;
    json_t *address = NULL;
    json_object_foreach (map, user, address) {
        json_array_append_new(rows, json_pack("{ss sO}", "user", user, "address", address));
    }
    return rows;
}

json_t *mail_report(struct mail *mail)
{
    g_autoptr(mail_settings_t) settings = mail_current_settings(mail);
    json_t *queue = describe_queue(mail);
    return json_pack("{sb sb so so so sb so so so so}", "enabled", settings->server != NULL,
                     "uses_tls", settings->uses_tls, "problem", describe_problem(settings, queue),
                     "settings", json_deep_copy(settings->spelled), "locked",
                     mail_settings_locked(&mail->services), "has_password",
                     settings->password != NULL, "addresses",
                     describe_addresses(settings->addresses), "address_problems",
                     json_deep_copy(settings->address_problems), "volumes",
                     duty_report(mail->services.site), "queue", queue);
}

static void add_row_alert(json_t *alerts, const json_t *row)
{
    if (has_state(row, "failed")) {
        json_array_append_new(
            alerts,
            json_sprintf("mail to %s (%s) was refused: %s; correct the address or the "
                         "settings, or retry or drop it in the console",
                         wire_text(row, "to"), wire_text(row, "subject"), wire_text(row, "error")));
    } else if (has_state(row, "unaddressed")) {
        json_array_append_new(alerts,
                              json_sprintf("mail (%s) has no address to go to; set mail.admin",
                                           wire_text(row, "subject")));
    }
}

static void add_alerts(json_t *alerts, const struct mail_settings *settings, const json_t *queue,
                       const json_t *problem)
{
    size_t limit = json_array_size(alerts) + ALERTS_MAX;
    if (json_is_string(problem)) {
        json_array_append_new(alerts,
                              json_sprintf("mail is held up: %s", json_string_value(problem)));
    }
    if (json_array_size(settings->address_problems) > 0) {
        json_array_append_new(alerts, json_copy(json_array_get(settings->address_problems, 0)));
    }
    for (size_t index = 0; index < json_array_size(queue) && json_array_size(alerts) < limit;
         index++) {
        add_row_alert(alerts, json_array_get(queue, index));
    }
}

void mail_add_status(struct mail *mail, json_t *status)
{
    g_autoptr(mail_settings_t) settings = mail_current_settings(mail);
    json_auto_t *queue = describe_queue(mail);
    json_t *problem = describe_problem(settings, queue);
    json_int_t queued = 0;
    json_int_t failed = 0;
    size_t index = 0;
    json_t *row = NULL;
    json_array_foreach (queue, index, row) {
        queued += has_state(row, "gathering") || has_state(row, "retrying");
        failed += has_state(row, "failed") || has_state(row, "unaddressed");
    }
    if (settings->server != NULL) {
        add_alerts(json_object_get(status, "alerts"), settings, queue, problem);
    }
    json_object_set_new(status, "mail",
                        json_pack("{sb sI sI so}", "enabled", settings->server != NULL, "queued",
                                  queued, "failed", failed, "problem", problem));
}
