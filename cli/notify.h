/* Telling a service manager how the daemon is doing, as sd_notify(3) specifies. */
#ifndef BANYAN_CLI_NOTIFY_H
#define BANYAN_CLI_NOTIFY_H

#include <glib.h>

/* Takes NOTIFY_SOCKET out of the environment, so call it before any thread starts. */
void notify_prepare(void);

/* Sends NAME=VALUE lines. It does nothing without a service manager. */
void notify_send(const char *format, ...) G_GNUC_PRINTF(1, 2);

#endif
