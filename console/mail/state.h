/* What the mail's thread shares with those who ask about it, for the files of console/mail. */
#ifndef BANYAN_CONSOLE_MAIL_STATE_H
#define BANYAN_CONSOLE_MAIL_STATE_H

#include "console/mail/compose.h"

#include <stdatomic.h>

struct mail {
    struct mail_services services;
    GThread *thread;
    atomic_bool stopping;
    int interrupt;      /* becomes readable when `stopping` is set */
    GMutex change_lock; /* one edit of the files at a time */

    /* Taken before the site's lock, and never held while the network is waited for. */
    GMutex lock;
    GCond woken;
    bool is_woken;
    char *console_url; /* NULL until the start, and fixed from then on */
    struct mail_settings *settings;
    struct mail_queue *queue; /* only the thread adds letters, readdresses them or frees them */
    GArray *ours;             /* the volumes that this site sends for, as uint64_t */
};

/* The settings in force. Takes the lock. The caller unrefs them. */
struct mail_settings *mail_current_settings(struct mail *mail);

/* Under the lock: has the thread look at the queue now. */
void mail_wake(struct mail *mail);

/* sender.c: the thread's own state, and one round of its work. */
struct sender *sender_new(struct mail *mail);
void sender_free(struct sender *sender);

/* Returns how long the thread can rest. */
int64_t sender_work(struct sender *sender);

/* report.c: the reply of `GET mail`. */
json_t *mail_report(struct mail *mail);

#endif
