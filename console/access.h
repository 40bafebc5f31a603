/*
 * Who may use the console: the token, single-use login codes, and the sessions that those open.
 * Codes and sessions live in memory. Safe from any thread.
 */
#ifndef BANYAN_CONSOLE_ACCESS_H
#define BANYAN_CONSOLE_ACCESS_H

#include "base/environment.h"
#include "base/error.h"

#define ACCESS_CODE_LIFETIME (15 * MINUTE)
#define ACCESS_SESSION_LIFETIME (7 * DAY)

/* How many codes, and how many sessions, are kept. One more pushes out the oldest. */
#define ACCESS_GRANTS_MAX 64

#define ACCESS_FAILURES_MAX 10
#define ACCESS_FAILURE_WINDOW MINUTE

struct access;

struct access *access_new(const char *token, const struct environment *environment);

/* Takes NULL. */
void access_free(struct access *access);

/* Every function that takes a secret takes NULL too, as a wrong one. */
bool access_is_token(const struct access *access, const char *given);

/* Free it with g_free. */
char *access_make_code(struct access *access);

/* True once for each code that has not expired. */
bool access_spend_code(struct access *access, const char *code);

/* Returns the secret, to be freed with g_free. *number, never 0, names the session in the log. */
char *access_open_session(struct access *access, unsigned *number);

/* The session's number, or 0. */
unsigned access_find_session(struct access *access, const char *secret);
void access_close_session(struct access *access, unsigned number);

/*
 * Counts a wrong token or code, and returns how many there were in this window. All clients come
 * from loopback and cannot be told apart, so the count must never turn a right secret away.
 */
unsigned access_note_failure(struct access *access);

#endif
