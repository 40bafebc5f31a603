/* From letters to a message. */
#ifndef BANYAN_CONSOLE_MAIL_COMPOSE_H
#define BANYAN_CONSOLE_MAIL_COMPOSE_H

#include "console/mail/batch.h"

struct composer {
    struct site *site;
    const struct mail_settings *settings;
    const char *console_url;
};

/*
 * Says how things stand now. Takes out of the batch the letters whose conflict has ended or whose
 * person was told, and returns false if that leaves none. The caller clears the message either way.
 */
bool compose_batch(const struct composer *composer, struct batch *batch, struct message *message);

struct message compose_test(const struct composer *composer, const char *address);

#endif
