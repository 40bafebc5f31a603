/* The text of an invitation. */
#ifndef BANYAN_REPLICA_SYNC_TOKEN_H
#define BANYAN_REPLICA_SYNC_TOKEN_H

#include "base/error.h"
#include "replica/model/content.h"
#include "replica/sync/keychain.h"
#include "replica/sync/wire.h"

/* Free it with g_free. */
char *token_format(const wire_token *token);

/* `token` starts as zeros. Call wire_free on it whether or not this succeeds. */
bool token_parse(const char *text, wire_token *token, GError **error);

/* The same, with a later key of the inviter. Without one, `key` is NULL or becomes the first. */
char *token_format_with_key(const wire_token *token, const struct key *key);
bool token_parse_with_key(const char *text, wire_token *token, struct key *key, GError **error);

/* The terms are a bit of the secret, so a guest that changes them has a token that nobody knows. */
bool token_is_read_only(const wire_hash secret);
void token_set_read_only(wire_hash secret, bool is_read_only);

/* What the inviter keeps in place of the secret. */
struct hash token_hash_secret(const wire_hash secret);

#endif
