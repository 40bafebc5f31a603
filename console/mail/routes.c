/* The routes under mail/. */
#include "console/routes.h"

#include "console/mail/addresses.h"
#include "console/mail/mailbox.h"
#include "console/mail/state.h"

json_t *route_mail(struct request *request, GError **error G_GNUC_UNUSED)
{
    return mail_report(request->services->mail);
}

static json_t *reload(struct mail *mail, GError **error)
{
    const struct mail_services *services = &mail->services;
    g_autoptr(config_t) config = services->load(services->directory, services->overrides, error);
    if (config == NULL) {
        return NULL;
    }
    mail_configure(mail, config);
    return mail_report(mail);
}

json_t *route_mail_settings(struct request *request, GError **error)
{
    struct mail *mail = request->services->mail;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&mail->change_lock);
    return mail_settings_change(&mail->services, request->parameters, error) ? reload(mail, error)
                                                                             : NULL;
}

json_t *route_mail_addresses(struct request *request, GError **error)
{
    struct mail *mail = request->services->mail;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&mail->change_lock);
    return addresses_write(mail->services.directory, wire_text(request->parameters, "user"),
                           wire_text(request->parameters, "address"), error)
               ? reload(mail, error)
               : NULL;
}

/* Applies `change` to the message that the request names, or to all if it names none. */
static json_t *change_queue(struct request *request, void (*change)(struct letter *letter),
                            GError **error)
{
    struct mail *mail = request->services->mail;
    const char *id = wire_text(request->parameters, "id");
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&mail->lock);
    g_autoptr(GPtrArray) batches = batches_form(mail->queue, mail->ours);
    bool found = id == NULL;
    for (guint index = 0; index < batches->len; index++) {
        const struct batch *batch = batches->pdata[index];
        bool is_meant = id == NULL || g_ascii_strtoull(id, NULL, 16) == batch->id;
        for (guint at = 0; is_meant && at < batch->letters->len; at++) {
            change(batch->letters->pdata[at]);
        }
        found |= is_meant;
    }
    mail_wake(mail);
    return route_done(found ? mail_queue_save(mail->queue, error)
                            : error_set(error, ENOENT,
                                        "no message %s is in the queue; it may have gone, so look "
                                        "at the queue again",
                                        id));
}

json_t *route_mail_retry(struct request *request, GError **error)
{
    return change_queue(request, mail_queue_retry, error);
}

json_t *route_mail_drop(struct request *request, GError **error)
{
    return change_queue(request, mail_queue_finish, error);
}

json_t *route_mail_test(struct request *request, GError **error)
{
    struct mail *mail = request->services->mail;
    g_autoptr(mail_settings_t) settings = mail_current_settings(mail);
    g_autofree char *text = wire_to_name(json_object_get(request->parameters, "address"));
    g_autofree char *address = mailbox_parse(text, error);
    if (address == NULL) {
        return NULL;
    }
    g_mutex_lock(&mail->lock);
    struct composer composer = {mail->services.site, settings,
                                mail->console_url != NULL ? mail->console_url : ""};
    g_mutex_unlock(&mail->lock);
    struct message message = compose_test(&composer, address);
    g_autofree char *answer = NULL;
    enum verdict verdict = courier_deliver(settings, &message, mail->interrupt, &answer);
    message_clear(&message);
    if (verdict != VERDICT_SENT) {
        error_set(error, settings->problem != NULL ? EINVAL : EIO, "cannot send to %s: %s", address,
                  answer);
        return NULL;
    }
    return json_pack("{ss so ss sb}", "address", address, "server",
                     wire_from_name(settings->server), "answer", answer, "tls", settings->uses_tls);
}
