/*
 * A site is known by its first key, for good. Its keychain is that key, and then each later one
 * with a signature by the one before, so whoever knows the first can check the rest. Links are
 * made with the last. A keychain is plain bytes, in a GBytes that the caller unrefs.
 */
#ifndef BANYAN_REPLICA_SYNC_KEYCHAIN_H
#define BANYAN_REPLICA_SYNC_KEYCHAIN_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define KEY_SIZE 32

/* Bounds the signatures that a stranger can have checked. */
#define KEYCHAIN_KEYS_MAX 100

/* Half of an Ed25519 key pair. */
struct key {
    uint8_t bytes[KEY_SIZE];
};

/* False if OpenSSL has no Ed25519. */
bool key_derive_public(const struct key *private_key, struct key *public_key);

GBytes *keychain_new(const struct key *first);

/* `signer` is the private half of the last key. NULL if the chain is full, or OpenSSL fails. */
GBytes *keychain_extend(GBytes *chain, const struct key *signer, const struct key *next);

/* NULL unless the bytes are a keychain whose signatures all hold. Safe on any input. */
GBytes *keychain_parse(const void *bytes, size_t length);

unsigned keychain_length(GBytes *chain);
const struct key *keychain_first(GBytes *chain);
const struct key *keychain_last(GBytes *chain);
bool keychain_contains(GBytes *chain, const struct key *key);

/* Whether `chain` is `start`, or goes on from it. Either may be any bytes. */
bool keychain_continues(GBytes *chain, GBytes *start);

#endif
