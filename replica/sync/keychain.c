#include "replica/sync/keychain.h"

#include <openssl/evp.h>
#include <string.h>

#define SIGNATURE_SIZE 64
#define STEP_SIZE ((size_t)SIGNATURE_SIZE + KEY_SIZE)

/* Sets these signatures apart from those that the same key makes in TLS. */
static const char purpose[] = "banyan key succession";

bool key_derive_public(const struct key *private_key, struct key *public_key)
{
    EVP_PKEY *pair =
        EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key->bytes, KEY_SIZE);
    size_t length = KEY_SIZE;
    bool derived = pair && EVP_PKEY_get_raw_public_key(pair, public_key->bytes, &length) == 1;
    EVP_PKEY_free(pair);
    return derived;
}

GBytes *keychain_new(const struct key *first)
{
    return g_bytes_new(first, KEY_SIZE);
}

/* A step is a signature and then the key. What is signed includes all of the chain before it. */
static GByteArray *statement(const uint8_t *chain, size_t length, const uint8_t *next)
{
    GByteArray *bytes = g_byte_array_append(g_byte_array_new(), (void *)purpose, sizeof purpose);
    return g_byte_array_append(g_byte_array_append(bytes, chain, (guint)length), next, KEY_SIZE);
}

static bool sign(const struct key *signer, const GByteArray *text, uint8_t *signature)
{
    EVP_PKEY *pair = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, signer->bytes, KEY_SIZE);
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    size_t length = SIGNATURE_SIZE;
    bool done = pair && context && EVP_DigestSignInit(context, NULL, NULL, NULL, pair) == 1 &&
                EVP_DigestSign(context, signature, &length, text->data, text->len) == 1;
    EVP_MD_CTX_free(context);
    EVP_PKEY_free(pair);
    return done;
}

GBytes *keychain_extend(GBytes *chain, const struct key *signer, const struct key *next)
{
    size_t length = 0;
    const uint8_t *bytes = g_bytes_get_data(chain, &length);
    g_autoptr(GByteArray) text = statement(bytes, length, next->bytes);
    uint8_t signature[SIGNATURE_SIZE];
    if (keychain_length(chain) >= KEYCHAIN_KEYS_MAX || !sign(signer, text, signature)) {
        return NULL;
    }
    GByteArray *longer = g_byte_array_append(g_byte_array_new(), bytes, (guint)length);
    g_byte_array_append(longer, signature, sizeof signature);
    return g_byte_array_free_to_bytes(g_byte_array_append(longer, next->bytes, KEY_SIZE));
}

static bool step_holds(const uint8_t *chain, size_t offset)
{
    const uint8_t *step = chain + offset;
    g_autoptr(GByteArray) text = statement(chain, offset, step + SIGNATURE_SIZE);
    EVP_PKEY *key = EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, step - KEY_SIZE, KEY_SIZE);
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool holds = key && context && EVP_DigestVerifyInit(context, NULL, NULL, NULL, key) == 1 &&
                 EVP_DigestVerify(context, step, SIGNATURE_SIZE, text->data, text->len) == 1;
    EVP_MD_CTX_free(context);
    EVP_PKEY_free(key);
    return holds;
}

GBytes *keychain_parse(const void *bytes, size_t length)
{
    bool holds = length % STEP_SIZE == KEY_SIZE && length / STEP_SIZE < KEYCHAIN_KEYS_MAX;
    for (size_t offset = KEY_SIZE; holds && offset < length; offset += STEP_SIZE) {
        holds = step_holds(bytes, offset);
    }
    return holds ? g_bytes_new(bytes, length) : NULL;
}

unsigned keychain_length(GBytes *chain)
{
    return (unsigned)(g_bytes_get_size(chain) / STEP_SIZE) + 1;
}

static const struct key *key_at(GBytes *chain, unsigned index)
{
    return (const void *)((const uint8_t *)g_bytes_get_data(chain, NULL) + index * STEP_SIZE);
}

const struct key *keychain_first(GBytes *chain)
{
    return key_at(chain, 0);
}

const struct key *keychain_last(GBytes *chain)
{
    return key_at(chain, keychain_length(chain) - 1);
}

bool keychain_contains(GBytes *chain, const struct key *key)
{
    for (unsigned index = 0; index < keychain_length(chain); index++) {
        if (memcmp(key_at(chain, index), key, KEY_SIZE) == 0) {
            return true;
        }
    }
    return false;
}

bool keychain_continues(GBytes *chain, GBytes *start)
{
    size_t length = g_bytes_get_size(start);
    return length > 0 && g_bytes_get_size(chain) >= length &&
           memcmp(g_bytes_get_data(chain, NULL), g_bytes_get_data(start, NULL), length) == 0;
}
