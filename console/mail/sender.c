/* One round of the mail's thread: see what there is to tell, hear the other sites, and send. */
#include "base/log.h"
#include "console/mail/notices.h"
#include "console/mail/rota.h"
#include "console/mail/state.h"
#include "console/mail/watch.h"
#include "replica/mail/duty.h"
#include "replica/sync/sync.h"

#include <time.h>

#define REST_SHORTEST (100 * MILLISECOND)
#define REST_LONGEST SECOND

/* However many conflicts are open, looking at them takes at most a tenth of the time. */
#define REST_PER_WORK 10

#define PEERS_LOOK_GAP MINUTE
#define HEARING_PATIENCE MINUTE

struct sender {
    struct mail *mail;
    struct site *site;
    struct mail_settings *settings;
    struct watch *watch;
    struct rota *rota;
    GArray *volumes;
    int64_t next_peers_look;
};

static int64_t steady_time(void)
{
    return environment_steady_time(&environment_system);
}

/* Time spent waiting for a lock or a busy machine is no reason to rest longer. */
static int64_t processor_time(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

struct sender *sender_new(struct mail *mail)
{
    struct sender *sender = g_new0(struct sender, 1);
    sender->mail = mail;
    sender->site = mail->services.site;
    sender->rota = rota_new(sender->site);
    return sender;
}

void sender_free(struct sender *sender)
{
    g_clear_pointer(&sender->watch, watch_free);
    g_clear_pointer(&sender->settings, mail_settings_unref);
    g_clear_pointer(&sender->volumes, g_array_unref);
    rota_free(sender->rota);
    g_free(sender);
}

static void refresh(struct sender *sender)
{
    g_autoptr(mail_settings_t) settings = mail_current_settings(sender->mail);
    if (settings != sender->settings) {
        g_clear_pointer(&sender->watch, watch_free);
        g_clear_pointer(&sender->settings, mail_settings_unref);
        sender->settings = mail_settings_ref(settings);
        sender->watch = watch_new(sender->site, settings, &sender->mail->stopping);
        sender->next_peers_look = 0;
    }
    g_clear_pointer(&sender->volumes, g_array_unref);
    sender->volumes = duty_volumes(sender->site);
}

/* Under the lock. */
static void save(struct mail_queue *queue)
{
    g_autoptr(GError) error = NULL;
    if (steady_time() >= queue->next_save && !mail_queue_save(queue, &error)) {
        log_warning("mail: the queue is kept in memory for now: %s", error->message);
    }
}

static void add_letter(void *queue, const struct letter *model)
{
    mail_queue_add(queue, model);
}

/* Under the lock. */
static void update_conflicts(struct mail_queue *queue, const struct watch *watch)
{
    watch_each(watch, add_letter, queue);
    QUEUE_EACH (letter, queue) {
        if (letter->kind == LETTER_CONFLICT && !watch_wants(watch, letter)) {
            mail_queue_discard(letter);
        }
    }
}

/* Brings the queue up to date. */
static void review(struct sender *sender)
{
    struct mail *mail = sender->mail;
    bool has_news = watch_scan(sender->watch, sender->volumes);
    bool looks_at_peers = steady_time() >= sender->next_peers_look;
    if (looks_at_peers) {
        sender->next_peers_look =
            steady_time() + MIN(PEERS_LOOK_GAP, sender->settings->peer_away / 4);
    }
    g_autoptr(GArray) mishaps =
        notices_look(sender->site, looks_at_peers ? mail->services.sync : NULL, sender->settings);
    g_mutex_lock(&mail->lock);
    if (has_news) {
        update_conflicts(mail->queue, sender->watch);
    }
    notices_update(mail->queue, sender->settings, mishaps, looks_at_peers);
    int64_t now = environment_wall_time(&environment_system);
    QUEUE_EACH (letter, mail->queue) {
        /* A clock that is set back must not hold mail up. */
        letter->since = MIN(letter->since, now);
    }
    save(mail->queue);
    mail_queue_purge(mail->queue);
    g_mutex_unlock(&mail->lock);
}

/* Under the lock. */
static bool has_overdue_letter(const struct sender *sender, uint64_t volume)
{
    int64_t limit = environment_wall_time(&environment_system) - sender->settings->delay -
                    sender->settings->grace;
    QUEUE_EACH (letter, sender->mail->queue) {
        if (letter->volume == volume && letter->kind != LETTER_OWN_NOTICE &&
            letter->state == LETTER_WAITING && !letter->is_obsolete && letter->address != NULL &&
            letter->since <= limit) {
            return true;
        }
    }
    return false;
}

static void take_turns(struct sender *sender)
{
    struct mail *mail = sender->mail;
    g_mutex_lock(&mail->lock);
    g_array_set_size(mail->ours, 0);
    for (guint index = 0; index < sender->volumes->len; index++) {
        uint64_t volume = g_array_index(sender->volumes, uint64_t, index);
        if (sender->settings->server == NULL) {
            duty_resign(sender->site, volume);
            continue;
        }
        /* A site whose marks are not stored must not yield: its successor would repeat them. */
        if (steady_time() >= mail->queue->next_save &&
            !rota_advance(sender->rota, sender->settings, volume,
                          has_overdue_letter(sender, volume))) {
            mail->queue->next_save = steady_time() + SAVE_RETRY;
        }
        if (rota_is_ours(sender->rota, volume)) {
            g_array_append_val(mail->ours, volume);
        }
    }
    g_mutex_unlock(&mail->lock);
}

static bool is_due(const struct sender *sender, const struct batch *batch)
{
    bool is_busy = false;
    for (guint index = 0; index < batch->letters->len; index++) {
        const struct letter *letter = batch->letters->pdata[index];
        is_busy |= letter->kind == LETTER_CONFLICT && watch_is_busy(sender->watch, letter->volume);
    }
    return batch->stage == STAGE_READY && steady_time() >= batch->most_tried->next_attempt &&
           environment_wall_time(&environment_system) >=
               batch_complete_at(batch, sender->settings, is_busy);
}

static GPtrArray *list_due(const struct sender *sender)
{
    g_mutex_lock(&sender->mail->lock);
    GPtrArray *batches = batches_form(sender->mail->queue, sender->mail->ours);
    for (guint index = batches->len; index-- > 0;) {
        if (!is_due(sender, batches->pdata[index])) {
            g_ptr_array_remove_index(batches, index);
        }
    }
    g_mutex_unlock(&sender->mail->lock);
    return batches;
}

/* While earlier messages went out, another site may have taken over, or this one been dropped. */
static bool may_still_send(const struct sender *sender, const struct batch *batch)
{
    bool may = true;
    uint64_t confirmed = 0;
    g_mutex_lock(&sender->mail->lock);
    for (guint index = 0; may && index < batch->letters->len; index++) {
        const struct letter *letter = batch->letters->pdata[index];
        may = letter->state == LETTER_WAITING &&
              (letter->kind == LETTER_OWN_NOTICE || letter->volume == confirmed ||
               rota_confirm(sender->rota, letter->volume));
        confirmed = letter->volume;
    }
    g_mutex_unlock(&sender->mail->lock);
    return may;
}

static void note_attempt(struct mail *mail, const struct batch *batch, enum verdict verdict,
                         const char *answer)
{
    g_mutex_lock(&mail->lock);
    if (verdict == VERDICT_SENT) {
        log_info("mail: sent to %s: %s", batch->first->address, answer);
    } else if (g_strcmp0(batch->most_tried->error, answer) != 0) {
        log_line(verdict == VERDICT_REFUSED ? LOG_LEVEL_ERROR : LOG_LEVEL_WARNING,
                 "mail: cannot send to %s: %s", batch->first->address, answer);
    }
    for (guint index = 0; index < batch->letters->len; index++) {
        mail_queue_note_attempt(batch->letters->pdata[index], verdict, answer);
    }
    save(mail->queue);
    g_mutex_unlock(&mail->lock);
}

/* After an outage, the other messages fail with it rather than each wait for the server. */
static void send_all(struct sender *sender, const GPtrArray *batches)
{
    struct mail *mail = sender->mail;
    struct composer composer = {sender->site, sender->settings, mail->console_url};
    g_autofree char *outage = NULL;
    for (guint index = 0; index < batches->len && !mail->stopping; index++) {
        struct batch *batch = batches->pdata[index];
        struct message message = {0};
        if (outage != NULL) {
            note_attempt(mail, batch, VERDICT_OUTAGE, outage);
        } else if (compose_batch(&composer, batch, &message) && may_still_send(sender, batch)) {
            g_autofree char *answer = NULL;
            enum verdict verdict =
                courier_deliver(sender->settings, &message, mail->interrupt, &answer);
            note_attempt(mail, batch, verdict, answer);
            outage = verdict == VERDICT_OUTAGE ? g_steal_pointer(&answer) : NULL;
        }
        message_clear(&message);
    }
}

/* A site that has just started or come back does not know yet what the others have sent. */
static void send_due(struct sender *sender, GPtrArray *due)
{
    g_autoptr(GPtrArray) batches = due;
    bool concerns_others = false;
    for (guint index = 0; index < batches->len; index++) {
        concerns_others |= ((struct batch *)batches->pdata[index])->first->volume != 0;
    }
    if (concerns_others) {
        if (!sync_hear(sender->mail->services.sync, HEARING_PATIENCE)) {
            return;
        }
        sender->next_peers_look = 0;
        review(sender);
        g_ptr_array_unref(batches);
        batches = list_due(sender);
    }
    send_all(sender, batches);
}

int64_t sender_work(struct sender *sender)
{
    int64_t start = processor_time();
    refresh(sender);
    if (sender->settings->server == NULL) {
        take_turns(sender);
        return HOUR;
    }
    review(sender);
    take_turns(sender);
    GPtrArray *due = list_due(sender);
    int64_t work = MIN(processor_time() - start, SECOND);
    send_due(sender, due);
    return MAX(CLAMP(sender->settings->delay / 4, REST_SHORTEST, REST_LONGEST),
               work * REST_PER_WORK);
}
