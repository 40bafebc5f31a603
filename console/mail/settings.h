/* All that the administrator has said about mail, as of one moment. */
#ifndef BANYAN_CONSOLE_MAIL_SETTINGS_H
#define BANYAN_CONSOLE_MAIL_SETTINGS_H

#include "console/mail/mail.h"

#define PASSWORD_FILE "mail.password"

/* Counted, and never changed. A text that is not set is NULL. */
struct mail_settings {
    char *server; /* mail is off without it */
    bool uses_tls;
    char *ca_file;
    char *user;
    char *password;
    char *from;
    char *from_name;
    char *admin;
    char *domain;
    int64_t delay;
    int64_t grace;
    int64_t timeout;
    int64_t peer_away;

    json_t *spelled;          /* {NAME: value} of every mail.NAME */
    json_t *addresses;        /* as from addresses_read */
    json_t *address_problems; /* likewise */
    char *problem;            /* why no message can be sent with these */
};

/* Also reads the address map and the password. */
struct mail_settings *mail_settings_new(const struct mail_services *services,
                                        const struct config *config);
struct mail_settings *mail_settings_ref(struct mail_settings *settings);
void mail_settings_unref(struct mail_settings *settings);

typedef struct mail_settings mail_settings_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(mail_settings_t, mail_settings_unref)

/* The own address of a volume's uid, by the map or the domain; or NULL. Free it with g_free. */
char *mail_settings_address(const struct mail_settings *settings, const struct site *site,
                            uint32_t uid);

/* change.c */

/* The NAME of each mail.NAME that the command line fixes, as a new array. */
json_t *mail_settings_locked(const struct mail_services *services);

/* Checks `changes`, which is {NAME: value} and may have a `password`, and writes their files. */
bool mail_settings_change(const struct mail_services *services, json_t *changes, GError **error);

#endif
