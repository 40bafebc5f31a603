/* When this site takes over the mail of a volume, and when it may then begin to send. */
#ifndef BANYAN_CONSOLE_MAIL_ROTA_H
#define BANYAN_CONSOLE_MAIL_ROTA_H

#include "console/mail/settings.h"

struct rota;

struct rota *rota_new(struct site *site);
void rota_free(struct rota *rota);

/* Plays this site's part in one volume. `is_overdue` says that a letter has waited out the grace.
 * Returns false if the store refused a change. */
bool rota_advance(struct rota *rota, const struct mail_settings *settings, uint64_t volume,
                  bool is_overdue);

/* Whether this site is the volume's only sender, as of the last rota_advance. */
bool rota_is_ours(const struct rota *rota, uint64_t volume);

/* Whether that is still so. Ask before each message. */
bool rota_confirm(const struct rota *rota, uint64_t volume);

#endif
