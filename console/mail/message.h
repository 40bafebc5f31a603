/* A message as it goes over the wire: RFC 5322 and MIME, in ASCII, with CRLF. */
#ifndef BANYAN_CONSOLE_MAIL_MESSAGE_H
#define BANYAN_CONSOLE_MAIL_MESSAGE_H

#include "console/mail/settings.h"

struct message {
    const char *to; /* from mailbox_parse */
    uint64_t id;    /* equal for a repeat, so that a mailbox can drop it */
    char *subject;  /* any bytes */
    char *body;     /* UTF-8, with LF */
};

void message_clear(struct message *message);

/* Free it with g_free. */
char *message_encode(const struct message *message, const struct mail_settings *settings);

/*
 * Any bytes as one line of UTF-8 that shows what it holds: each byte of a control or format
 * character, or that is not UTF-8, becomes \xNN, and a backslash is doubled. Free with g_free.
 */
char *message_spell(const char *bytes);

/* Any bytes as one word for a shell, on one line. Free it with g_free. */
char *message_quote(const char *bytes);

#endif
