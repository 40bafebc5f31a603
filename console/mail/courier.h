/*
 * Hands one message to the server. libesmtp blocks without a limit and cannot be told to stop, so
 * each delivery is a process of its own, which can be ended at any moment.
 */
#ifndef BANYAN_CONSOLE_MAIL_COURIER_H
#define BANYAN_CONSOLE_MAIL_COURIER_H

#include "console/mail/message.h"

enum verdict {
    VERDICT_OUTAGE,   /* no message would have got through */
    VERDICT_DEFERRED, /* 4xx */
    VERDICT_REFUSED,  /* 5xx */
    VERDICT_SENT,
};

/*
 * Returns within settings->timeout, and within half a second of `interrupt` becoming readable.
 * Sets *answer to one line of UTF-8, which the caller frees: the server's reply if the message was
 * sent, and otherwise the cause.
 *
 * The process reads {server, tls, ca_file, user, password, from, to, text} from standard input,
 * and writes {verdict, answer} on a line of standard output.
 */
enum verdict courier_deliver(const struct mail_settings *settings, const struct message *message,
                             int interrupt, char **answer);

#endif
