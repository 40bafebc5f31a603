/* Mail addresses as people write them. */
#ifndef BANYAN_CONSOLE_MAIL_MAILBOX_H
#define BANYAN_CONSOLE_MAIL_MAILBOX_H

#include "base/error.h"

/*
 * Reads "user@domain" or "Name <user@domain>", and returns the address in ASCII, fit for an
 * envelope or a header; or NULL. Free it with g_free.
 */
char *mailbox_parse(const char *text, GError **error);

/* The name before the address, or NULL. Free it with g_free. */
char *mailbox_name(const char *text);

/* A domain in ASCII, or NULL. It may be written with a leading '@'. Free it with g_free. */
char *mailbox_parse_domain(const char *text, GError **error);

#endif
