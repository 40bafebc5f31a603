/* The letters that would go out as one message. */
#ifndef BANYAN_CONSOLE_MAIL_BATCH_H
#define BANYAN_CONSOLE_MAIL_BATCH_H

#include "console/mail/queue.h"

enum stage {
    STAGE_READY, /* this site sends it when it is due */
    STAGE_REFUSED,
    STAGE_STANDBY, /* another site is responsible */
    STAGE_UNADDRESSED,
};

/* It lasts until the queue next gains or purges a letter. */
struct batch {
    uint64_t id;
    enum stage stage;
    GPtrArray *letters;
    const struct letter *first;      /* the oldest */
    const struct letter *most_tried; /* which has the error, and the time of the next attempt */
    int64_t newest;
};

/* Groups the open letters. `ours` are the volumes that this site sends for. The caller unrefs. */
GPtrArray *batches_form(const struct mail_queue *queue, const GArray *ours);

/* The wall time at which it stops gathering. `is_busy` says that resolvers are at work. */
int64_t batch_complete_at(const struct batch *batch, const struct mail_settings *settings,
                          bool is_busy);

/* Puts the letters of one conflict side by side, and returns how many conflicts there are. */
guint batch_sort(struct batch *batch);

#endif
