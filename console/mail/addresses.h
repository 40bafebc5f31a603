/* The address map: the file that gives users, by uid or by name, their mail addresses. */
#ifndef BANYAN_CONSOLE_MAIL_ADDRESSES_H
#define BANYAN_CONSOLE_MAIL_ADDRESSES_H

#include "base/error.h"

#include <jansson.h>
#include <stdint.h>

#define ADDRESSES_FILE "mail.addresses"

/*
 * Reads the file, which may be absent, into a new object {USER: ADDRESS}. A line that cannot be
 * read is left out, and explained by a string that is appended to `problems`.
 */
json_t *addresses_read(const char *directory, json_t *problems);

/* The address for the uid, else for the user's name, which may be NULL; else NULL. */
const char *addresses_find(const json_t *map, uint32_t uid, const char *name);

/* Durably sets one user's address in the file, or removes it if `address` is empty. */
bool addresses_write(const char *directory, const char *user, const char *address, GError **error);

/* The name that this machine has for a uid, or NULL. Free it with g_free. */
char *addresses_user_name(uint32_t uid);

#endif
