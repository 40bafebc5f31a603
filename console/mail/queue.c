#include "console/mail/queue.h"

#include "replica/mail/told.h"

#define RETRY_FIRST SECOND
#define RETRY_LIMIT (15 * MINUTE)
#define RETRY_DOUBLINGS_MAX 16

/* Bounds the time for which the site's lock is held. */
#define LETTERS_PER_SAVE 100

/* Bounds the time for which the daemon cannot stop. Such letters can be worked out again. */
#define OTHERS_PER_CALL 2000

/* A notice keeps its identity when the volume that holds its marks changes. */
static uint64_t volume_in_key(const struct letter *letter)
{
    return letter->kind == LETTER_CONFLICT ? letter->volume : 0;
}

static guint hash_letter(const void *key)
{
    const struct letter *letter = key;
    return (guint)letter->topic ^ letter->uid;
}

static gboolean letters_match(const void *left_key, const void *right_key)
{
    const struct letter *left = left_key;
    const struct letter *right = right_key;
    return left->topic == right->topic && left->uid == right->uid &&
           volume_in_key(left) == volume_in_key(right);
}

struct mail_queue *mail_queue_load(struct site *site)
{
    struct mail_queue *queue = g_new0(struct mail_queue, 1);
    queue->site = site;
    queue->letters =
        g_hash_table_new_full(hash_letter, letters_match, (GDestroyNotify)letter_free, NULL);
    g_autoptr(GPtrArray) letters = told_load_letters(site);
    for (guint index = 0; index < letters->len; index++) {
        g_hash_table_add(queue->letters, letters->pdata[index]);
    }
    return queue;
}

void mail_queue_free(struct mail_queue *queue)
{
    g_hash_table_unref(queue->letters);
    g_free(queue);
}

GHashTableIter *mail_queue_begin(const struct mail_queue *queue, GHashTableIter *iterator)
{
    g_hash_table_iter_init(iterator, queue->letters);
    return iterator;
}

struct letter *mail_queue_add(struct mail_queue *queue, const struct letter *model)
{
    int64_t now = environment_wall_time(&environment_system);
    struct letter *letter = g_hash_table_lookup(queue->letters, model);
    if (letter == NULL || letter->is_obsolete) {
        letter = g_new(struct letter, 1);
        *letter = (struct letter){
            .id = record_derive_id(volume_in_key(model) ^ model->uid, model->topic, "letter"),
            .kind = model->kind,
            .volume = model->volume,
            .topic = model->topic,
            .uid = model->uid,
            .title = g_strdup(model->title),
            .text = g_strdup(model->text),
            .since = now,
            .seen = now,
        };
        g_hash_table_add(queue->letters, letter);
    }
    mail_queue_readdress(letter, model->address);
    return letter;
}

void mail_queue_readdress(struct letter *letter, const char *address)
{
    if (g_strcmp0(letter->address, address) != 0 && letter->state != LETTER_DONE) {
        g_free(letter->address);
        letter->address = g_strdup(address);
        letter->is_saved = false;
        mail_queue_retry(letter);
    }
}

void mail_queue_discard(struct letter *letter)
{
    letter->is_saved &= letter->is_obsolete;
    letter->is_obsolete = true;
}

void mail_queue_finish(struct letter *letter)
{
    letter->state = LETTER_DONE;
    letter->is_saved = false;
}

void mail_queue_retry(struct letter *letter)
{
    if (letter->state != LETTER_DONE && letter->attempts > 0) {
        letter->state = LETTER_WAITING;
        letter->attempts = 0;
        letter->next_attempt = 0;
        letter->is_saved = false;
        g_clear_pointer(&letter->error, g_free);
    }
}

void mail_queue_note_attempt(struct letter *letter, enum verdict verdict, const char *answer)
{
    if (letter->state == LETTER_DONE || verdict == VERDICT_SENT) {
        mail_queue_finish(letter);
        return;
    }
    int64_t wait = RETRY_FIRST << MIN(letter->attempts, RETRY_DOUBLINGS_MAX);
    letter->next_attempt = environment_steady_time(&environment_system) + MIN(wait, RETRY_LIMIT);
    letter->state = verdict == VERDICT_REFUSED ? LETTER_REFUSED : LETTER_WAITING;
    letter->attempts++;
    letter->is_saved = false;
    g_free(letter->error);
    letter->error = g_strdup(answer);
}

bool mail_queue_save(struct mail_queue *queue, GError **error)
{
    g_autoptr(GPtrArray) changed = g_ptr_array_new();
    guint others = 0;
    QUEUE_EACH (letter, queue) {
        bool brings_mark = letter->state == LETTER_DONE && !letter->is_obsolete;
        if (!letter->is_saved && (brings_mark || others++ < OTHERS_PER_CALL)) {
            g_ptr_array_add(changed, letter);
        }
    }
    for (guint start = 0; start < changed->len; start += LETTERS_PER_SAVE) {
        struct letter **letters = (struct letter **)changed->pdata + start;
        guint count = MIN(LETTERS_PER_SAVE, changed->len - start);
        if (!told_save_letters(queue->site, letters, count, error)) {
            queue->next_save = environment_steady_time(&environment_system) + SAVE_RETRY;
            return false;
        }
        for (guint index = 0; index < count; index++) {
            letters[index]->is_saved = true;
        }
    }
    return true;
}

static gboolean is_deleted(void *key, void *value G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
    const struct letter *letter = key;
    return letter->is_obsolete && letter->is_saved;
}

void mail_queue_purge(struct mail_queue *queue)
{
    g_hash_table_foreach_remove(queue->letters, is_deleted, NULL);
}
