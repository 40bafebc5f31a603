#include "replica/sync/token.h"

#include "replica/model/record.h"
#include "replica/site.h"

#include <openssl/sha.h>

#define PREFIX "banyan1-"
#define CHECKSUM_SIZE 4

static struct hash hash_bytes(const void *bytes, size_t length)
{
    struct hash hash;
    SHA256(bytes, length, hash.bytes);
    return hash;
}

struct hash token_hash_secret(const wire_hash secret)
{
    return hash_bytes(secret, sizeof(wire_hash));
}

/* Base64url without padding (RFC 4648, section 5) needs no quoting in a shell. */
static char *spell(const uint8_t *bytes, size_t length)
{
    g_autofree char *text = g_base64_encode(bytes, length);
    g_strdelimit(text, "+", '-');
    g_strdelimit(text, "/", '_');
    text[strcspn(text, "=")] = '\0';
    return g_strconcat(PREFIX, text, NULL);
}

char *token_format(const wire_token *token)
{
    return token_format_with_key(token, NULL);
}

char *token_format_with_key(const wire_token *token, const struct key *key)
{
    g_autoptr(GByteArray) bytes = g_bytes_unref_to_array(wire_encode(CODEC(wire_token), token));
    if (key) {
        g_byte_array_append(bytes, key->bytes, KEY_SIZE);
    }
    struct hash checksum = hash_bytes(bytes->data, bytes->len);
    g_byte_array_append(bytes, checksum.bytes, CHECKSUM_SIZE);
    return spell(bytes->data, bytes->len);
}

/* Mail and terminals break long lines, so white space counts for nothing. */
static char *without_spaces(const char *text)
{
    GString *packed = g_string_new(NULL);
    for (const char *at = text; *at; at++) {
        if (!g_ascii_isspace(*at)) {
            g_string_append_c(packed, *at);
        }
    }
    return g_string_free(packed, FALSE);
}

static bool decode_fields(const uint8_t *bytes, size_t length, wire_token *token, struct key *key)
{
    if (wire_decode(CODEC(wire_token), token, bytes, length)) {
        memcpy(key, token->key, KEY_SIZE);
        return true;
    }
    wire_free(CODEC(wire_token), token);
    if (length < KEY_SIZE) {
        return false;
    }
    memcpy(key, bytes + length - KEY_SIZE, KEY_SIZE);
    return wire_decode(CODEC(wire_token), token, bytes, length - KEY_SIZE);
}

static bool decode(const char *text, wire_token *token, struct key *key)
{
    g_autofree char *padded = g_strconcat(text, &"==="[3 - (4 - strlen(text) % 4) % 4], NULL);
    g_strdelimit(padded, "-", '+');
    g_strdelimit(padded, "_", '/');
    gsize length = 0;
    g_autofree uint8_t *bytes = g_base64_decode(padded, &length);
    if (length <= CHECKSUM_SIZE) {
        return false;
    }
    length -= CHECKSUM_SIZE;
    struct hash checksum = hash_bytes(bytes, length);
    return memcmp(checksum.bytes, bytes + length, CHECKSUM_SIZE) == 0 &&
           decode_fields(bytes, length, token, key) && site_name_is_valid(token->volume_name) &&
           token->volume != 0 && token->volume < ID_LIMIT;
}

bool token_parse(const char *text, wire_token *token, GError **error)
{
    return token_parse_with_key(text, token, &(struct key){0}, error);
}

bool token_parse_with_key(const char *text, wire_token *token, struct key *key, GError **error)
{
    g_autofree char *packed = without_spaces(text ? text : "");
    if (g_str_has_prefix(packed, PREFIX) && decode(packed + strlen(PREFIX), token, key)) {
        return true;
    }
    return error_set(error, EINVAL,
                     "that is not a valid invitation token; copy the whole line that "
                     "'banyan invite' printed");
}

bool token_is_read_only(const wire_hash secret)
{
    return secret[0] & 1;
}

void token_set_read_only(wire_hash secret, bool is_read_only)
{
    secret[0] = (char)((secret[0] & ~1) | is_read_only);
}
