/*
 * The letters that wait at this site. Memory holds the truth and the store follows it, so that a
 * site that cannot write still sends its mail, and sends it once. The caller keeps others out.
 */
#ifndef BANYAN_CONSOLE_MAIL_QUEUE_H
#define BANYAN_CONSOLE_MAIL_QUEUE_H

#include "console/mail/courier.h"
#include "replica/store/outbox.h"

/* A failed write costs clients their uncommitted writes, so it is not tried often. */
#define SAVE_RETRY (30 * SECOND)

struct mail_queue {
    struct site *site;
    GHashTable *letters;
    int64_t next_save; /* steady time; put off after a failure */
};

struct mail_queue *mail_queue_load(struct site *site);
void mail_queue_free(struct mail_queue *queue);

/* Loops over the letters. The body must not add or purge any. */
#define QUEUE_EACH(letter_name, queue)                                                             \
    for (GHashTableIter letter_name##_at,                                                          \
         *letter_name##_once = mail_queue_begin((queue), &letter_name##_at);                       \
         letter_name##_once != NULL; letter_name##_once = NULL)                                    \
        for (struct letter * (letter_name);                                                        \
             g_hash_table_iter_next(&letter_name##_at, NULL, (void **)&(letter_name));)
GHashTableIter *mail_queue_begin(const struct mail_queue *queue, GHashTableIter *iterator);

/* Finds the letter like `model`, or adds one, and gives it the model's address. */
struct letter *mail_queue_add(struct mail_queue *queue, const struct letter *model);

/* A letter whose address changes starts afresh. `address` may be NULL. */
void mail_queue_readdress(struct letter *letter, const char *address);

/* Has the letter deleted. */
void mail_queue_discard(struct letter *letter);

/* Ends the letter, and has its person marked as told. */
void mail_queue_finish(struct letter *letter);

/* Forgets the letter's failures, so that it is due at once. */
void mail_queue_retry(struct letter *letter);

void mail_queue_note_attempt(struct letter *letter, enum verdict verdict, const char *answer);

/* Durably stores all new marks, and up to some thousands of other changes. */
bool mail_queue_save(struct mail_queue *queue, GError **error);

/* Frees the letters whose deletion is stored. No other call frees any. */
void mail_queue_purge(struct mail_queue *queue);

#endif
