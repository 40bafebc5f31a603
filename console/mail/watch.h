/* Keeps track of who has yet to be told of which conflict. For the mail's thread alone. */
#ifndef BANYAN_CONSOLE_MAIL_WATCH_H
#define BANYAN_CONSOLE_MAIL_WATCH_H

#include "console/mail/settings.h"
#include "replica/store/outbox.h"

#include <stdatomic.h>

struct watch;

/* Keeps a reference to `settings`. A scan gives up once *stopping is set. */
struct watch *watch_new(struct site *site, struct mail_settings *settings,
                        const atomic_bool *stopping);
void watch_free(struct watch *watch);

/* Examines what has changed in these volumes, of uint64_t. Returns whether it found anything new.
 */
bool watch_scan(struct watch *watch, const GArray *volumes);

/* Whether resolvers are at work in the volume, so that more conflicts may soon need a person. */
bool watch_is_busy(const struct watch *watch, uint64_t volume);

/* Visits a model of each letter that is called for, with its kind, volume, topic, uid and address.
 */
void watch_each(const struct watch *watch, void (*visit)(void *context, const struct letter *model),
                void *context);

/* Whether a letter about a conflict is called for, or may be once resolvers have had their turn. */
bool watch_wants(const struct watch *watch, const struct letter *letter);

#endif
