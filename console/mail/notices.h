/* Letters to the administrator: one for each trouble, until it has been gone for a day. */
#ifndef BANYAN_CONSOLE_MAIL_NOTICES_H
#define BANYAN_CONSOLE_MAIL_NOTICES_H

#include "console/mail/queue.h"

/* What is amiss, as struct mishap; with absent peers only if `sync` is given. The caller unrefs. */
GArray *notices_look(struct site *site, struct sync *sync, const struct mail_settings *settings);

/* Brings the queue's notices in line. `is_whole` says that `mishaps` includes absent peers. */
void notices_update(struct mail_queue *queue, const struct mail_settings *settings,
                    const GArray *mishaps, bool is_whole);

#endif
