/*
 * TLS 1.3 between sites. Each end shows a self-signed certificate that only carries its Ed25519
 * key and, once it has had several, its keychain. Names, dates and signatures of the certificate
 * mean nothing; the first key is compared with a pinned one.
 */
#ifndef BANYAN_REPLICA_SYNC_TLS_H
#define BANYAN_REPLICA_SYNC_TLS_H

#include "replica/sync/engine.h"

#include <openssl/ssl.h>

SSL_CTX *tls_context_new(const struct key *private_key, GError **error);

/* From now on it shows the engine's keys, and refuses those that the engine does not trust. */
bool tls_context_follow(SSL_CTX *context, struct engine *engine, GError **error);

/*
 * A client if `expected` is given, which must outlive the session; its handshake then fails on
 * any other key. Otherwise a server that takes any key. NULL without memory.
 */
SSL *tls_session_new(SSL_CTX *context, int socket, const struct key *expected);

/* The keychain whose last key the other end proved to hold in the handshake, or NULL. */
GBytes *tls_peer_keychain(const SSL *session);

/* Explains `code`, from SSL_get_error. */
const char *tls_failure(const SSL *session, int code);

#endif
