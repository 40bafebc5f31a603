#include "console/mail/state.h"

#include "base/log.h"

#include <sys/eventfd.h>
#include <unistd.h>

static void log_problems(const struct mail_settings *settings)
{
    if (settings->server != NULL && settings->problem != NULL) {
        log_error("%s", settings->problem);
    }
    for (size_t index = 0; index < json_array_size(settings->address_problems); index++) {
        log_warning("%s", json_string_value(json_array_get(settings->address_problems, index)));
    }
}

struct mail *mail_new(const struct mail_services *services, const struct config *config,
                      GError **error)
{
    int interrupt = eventfd(0, EFD_CLOEXEC);
    if (interrupt < 0) {
        error_set(error, errno, "cannot start mail: %s; raise the limit on open files",
                  g_strerror(errno));
        return NULL;
    }
    struct mail *mail = g_new0(struct mail, 1);
    mail->services = *services;
    mail->interrupt = interrupt;
    g_mutex_init(&mail->change_lock);
    g_mutex_init(&mail->lock);
    g_cond_init(&mail->woken);
    mail->settings = mail_settings_new(services, config);
    mail->queue = mail_queue_load(services->site);
    mail->ours = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    log_problems(mail->settings);
    return mail;
}

struct mail_settings *mail_current_settings(struct mail *mail)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&mail->lock);
    return mail_settings_ref(mail->settings);
}

void mail_wake(struct mail *mail)
{
    mail->is_woken = true;
    g_cond_signal(&mail->woken);
}

static void rest(struct mail *mail, int64_t duration)
{
    int64_t deadline = g_get_monotonic_time() + duration / 1000;
    g_mutex_lock(&mail->lock);
    for (bool in_time = true; in_time && !mail->is_woken;) {
        in_time = g_cond_wait_until(&mail->woken, &mail->lock, deadline);
    }
    mail->is_woken = false;
    g_mutex_unlock(&mail->lock);
}

static void *run(void *context)
{
    struct mail *mail = context;
    struct sender *sender = sender_new(mail);
    while (!mail->stopping) {
        rest(mail, sender_work(sender));
    }
    sender_free(sender);
    return NULL;
}

void mail_start(struct mail *mail, const char *console_url)
{
    g_mutex_lock(&mail->lock);
    mail->console_url = g_strdup(console_url);
    g_mutex_unlock(&mail->lock);
    mail->thread = g_thread_new("mail", run, mail);
}

void mail_configure(struct mail *mail, const struct config *config)
{
    struct mail_settings *settings = mail_settings_new(&mail->services, config);
    log_problems(settings);
    g_mutex_lock(&mail->lock);
    mail_settings_unref(mail->settings);
    mail->settings = settings;
    QUEUE_EACH (letter, mail->queue) {
        mail_queue_retry(letter);
    }
    mail_wake(mail);
    g_mutex_unlock(&mail->lock);
}

void mail_interrupt(struct mail *mail)
{
    if (mail == NULL) {
        return;
    }
    mail->stopping = true;
    eventfd_write(mail->interrupt, 1);
    g_mutex_lock(&mail->lock);
    mail_wake(mail);
    g_mutex_unlock(&mail->lock);
}

void mail_stop(struct mail *mail)
{
    if (mail == NULL) {
        return;
    }
    if (mail->thread != NULL) {
        g_thread_join(mail->thread);
    }
    mail_queue_save(mail->queue, NULL);
    mail_queue_free(mail->queue);
    g_array_unref(mail->ours);
    mail_settings_unref(mail->settings);
    g_free(mail->console_url);
    g_cond_clear(&mail->woken);
    g_mutex_clear(&mail->lock);
    g_mutex_clear(&mail->change_lock);
    close(mail->interrupt);
    g_free(mail);
}
