/* Mail about conflicts and troubles, from a thread of its own. docs/mail.md describes it. */
#ifndef BANYAN_CONSOLE_MAIL_MAIL_H
#define BANYAN_CONSOLE_MAIL_MAIL_H

#include "base/config.h"

#include <jansson.h>

struct mail;

/* Everything here must outlive the mail. */
struct mail_services {
    struct site *site;
    struct sync *sync;
    const char *directory;
    const char *settings_file; /* its name in the directory */
    char *const *overrides;    /* KEY=VALUE words, up to a NULL */
    struct config *(*load)(const char *directory, char *const *overrides, GError **error);
};

/* For the table of settings. An empty text passes. */
bool mail_check_server(const char *text, GError **error);
bool mail_check_address(const char *text, GError **error);
bool mail_check_domain(const char *text, GError **error);

/* Loads the queue. All that follows is safe from any thread. */
struct mail *mail_new(const struct mail_services *services, const struct config *config,
                      GError **error);

/* Starts to send. `console_url` ends in '/'. */
void mail_start(struct mail *mail, const char *console_url);

/* Takes new settings, reads the address map and the password again, and retries what failed. */
void mail_configure(struct mail *mail, const struct config *config);

/* After sync_interrupt, these two in turn. Deliveries end within half a second. Both take NULL. */
void mail_interrupt(struct mail *mail);
void mail_stop(struct mail *mail);

/* Adds `mail` to the report of `status`, and what needs attention to its `alerts`. */
void mail_add_status(struct mail *mail, json_t *status);

/* The program is also the process that talks to the server, when it is started under this name. */
#define MAIL_COURIER_NAME "banyan-mail"
G_NORETURN void mail_courier_main(void);

#endif
