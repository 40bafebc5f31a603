/* What a message says about one conflict. */
#ifndef BANYAN_CONSOLE_MAIL_WORDING_H
#define BANYAN_CONSOLE_MAIL_WORDING_H

#include "replica/mail/cases.h"

struct wording {
    GString *text;
    struct site *site;
    const char *console_url;
};

/* What happened, where the versions are, and every way to settle it. */
void wording_in_full(const struct wording *wording, const struct case_account *account);

/* The same in a few lines, for a digest. */
void wording_in_brief(const struct wording *wording, const struct case_account *account);

/* VOL:/path, as bytes. Free it with g_free. */
char *wording_place(const struct case_account *account);

/* The name that this machine has for one of the volume's uids, or "uid N". Free it with g_free. */
char *wording_user(struct site *site, uint32_t uid);

#endif
