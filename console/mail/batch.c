#include "console/mail/batch.h"

#include "replica/model/record.h"

static void batch_free(void *value)
{
    struct batch *batch = value;
    g_ptr_array_unref(batch->letters);
    g_free(batch);
}

static enum stage stage_of(const struct letter *letter, const GArray *ours)
{
    if (letter->address == NULL) {
        return STAGE_UNADDRESSED;
    }
    if (letter->state == LETTER_REFUSED) {
        return STAGE_REFUSED;
    }
    bool is_ours = letter->kind == LETTER_OWN_NOTICE;
    for (guint index = 0; index < ours->len; index++) {
        is_ours |= g_array_index(ours, uint64_t, index) == letter->volume;
    }
    return is_ours ? STAGE_READY : STAGE_STANDBY;
}

/* Conflicts share a message; each notice has its own. */
static char *key_of(const struct letter *letter, enum stage stage)
{
    g_autofree char *address = g_ascii_strdown(letter->address != NULL ? letter->address : "", -1);
    return g_strdup_printf("%d %" G_GUINT64_FORMAT " %s", stage,
                           letter->kind == LETTER_CONFLICT ? 0 : letter->topic, address);
}

static void add_letter(struct batch *batch, struct letter *letter)
{
    g_ptr_array_add(batch->letters, letter);
    batch->newest = MAX(batch->newest, letter->since);
    if (letter->since < batch->first->since) {
        batch->first = letter;
    }
    if (letter->attempts > batch->most_tried->attempts) {
        batch->most_tried = letter;
    }
}

static int compare_ages(const void *left, const void *right)
{
    int64_t left_time = (*(struct batch *const *)left)->first->since;
    int64_t right_time = (*(struct batch *const *)right)->first->since;
    return (left_time > right_time) - (left_time < right_time);
}

GPtrArray *batches_form(const struct mail_queue *queue, const GArray *ours)
{
    GPtrArray *batches = g_ptr_array_new_with_free_func(batch_free);
    g_autoptr(GHashTable) by_key = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    QUEUE_EACH (letter, queue) {
        if (letter->state == LETTER_DONE || letter->is_obsolete) {
            continue;
        }
        enum stage stage = stage_of(letter, ours);
        g_autofree char *key = key_of(letter, stage);
        struct batch *batch = g_hash_table_lookup(by_key, key);
        if (batch == NULL) {
            batch = g_new(struct batch, 1);
            *batch = (struct batch){
                record_derive_id(0, 0, key), stage, g_ptr_array_new(), letter, letter, 0};
            g_ptr_array_add(batches, batch);
            g_hash_table_insert(by_key, g_steal_pointer(&key), batch);
        }
        add_letter(batch, letter);
    }
    g_ptr_array_sort(batches, compare_ages);
    return batches;
}

/* Gathering ends early enough that no other site takes it for a failure to send. */
int64_t batch_complete_at(const struct batch *batch, const struct mail_settings *settings,
                          bool is_busy)
{
    if (batch->first->kind == LETTER_OWN_NOTICE) {
        return batch->first->since;
    }
    int64_t latest = batch->first->since + settings->delay + settings->grace / 2;
    return is_busy ? latest : MIN(latest, batch->newest + settings->delay);
}

static int compare_topics(const void *left_pointer, const void *right_pointer)
{
    const struct letter *left = *(struct letter *const *)left_pointer;
    const struct letter *right = *(struct letter *const *)right_pointer;
    if (left->volume != right->volume) {
        return left->volume < right->volume ? -1 : 1;
    }
    return (left->topic > right->topic) - (left->topic < right->topic);
}

guint batch_sort(struct batch *batch)
{
    void **letters = batch->letters->pdata;
    guint count = 0;
    g_ptr_array_sort(batch->letters, compare_topics);
    for (guint index = 0; index < batch->letters->len; index++) {
        count += index == 0 || compare_topics(&letters[index - 1], &letters[index]) != 0;
    }
    return batch->first->kind == LETTER_CONFLICT ? count : 0;
}
