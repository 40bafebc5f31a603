/* Replaces a list, atomically and durably. An empty text removes it. */
#ifndef BANYAN_RESOLVERS_SAVE_H
#define BANYAN_RESOLVERS_SAVE_H

#include "replica/site.h"

bool save_site_list(const char *path, const char *text, GError **error);
bool save_personal_list(struct site *site, const char *volume, uint32_t uid, const char *text,
                        GError **error);

#endif
