/*
 * How commands find the daemon of a data directory: admin.token, and daemon.json with the bound
 * addresses. The second counts only while the daemon holds a lock on it, which death releases.
 */
#ifndef BANYAN_CONSOLE_PRESENCE_H
#define BANYAN_CONSOLE_PRESENCE_H

#include "base/environment.h"
#include "base/error.h"

#include <jansson.h>

/* 256 random bits in hexadecimal. Free it with g_free. */
char *presence_new_secret(const struct environment *environment);

/* The token, or NULL. The first function makes one if there is none. Free it with g_free. */
char *presence_make_token(const char *directory, GError **error);
char *presence_read_token(const char *directory, GError **error);

/* Returns the descriptor that holds the lock, or -1. Call it once every address is bound. */
int presence_announce(const char *directory, const json_t *announcement, GError **error);

/* Call it before any address is given up. Takes -1. */
void presence_withdraw(int descriptor);

/* What a daemon that is alive has announced, or NULL. */
json_t *presence_find(const char *directory, GError **error);

#endif
