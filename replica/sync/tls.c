#include "replica/sync/tls.h"

#include <openssl/err.h>
#include <string.h>

/* The extension that holds a keychain. It is a UUID, which needs no registry (ITU-T X.667). */
#define KEYCHAIN_OID "2.25.18800682921674907907043192172012699206"

static bool key_of(const X509 *certificate, struct key *key)
{
    const EVP_PKEY *public_key = certificate ? X509_get0_pubkey(certificate) : NULL;
    size_t length = KEY_SIZE;
    return public_key && EVP_PKEY_is_a(public_key, "ED25519") &&
           EVP_PKEY_get_raw_public_key(public_key, key->bytes, &length) == 1 && length == KEY_SIZE;
}

static const ASN1_OCTET_STRING *find_extension(const X509 *certificate)
{
    ASN1_OBJECT *name = OBJ_txt2obj(KEYCHAIN_OID, 1);
    int index = name ? X509_get_ext_by_OBJ(certificate, name, -1) : -1;
    ASN1_OBJECT_free(name);
    return index < 0 ? NULL : X509_EXTENSION_get_data(X509_get_ext(certificate, index));
}

/* NULL unless it is sound, and ends with the certificate's own key. */
static GBytes *keychain_of(const X509 *certificate)
{
    struct key key;
    if (!key_of(certificate, &key)) {
        return NULL;
    }
    const ASN1_OCTET_STRING *bytes = find_extension(certificate);
    g_autoptr(GBytes) chain =
        bytes ? keychain_parse(ASN1_STRING_get0_data(bytes), (size_t)ASN1_STRING_length(bytes))
              : keychain_new(&key);
    return chain && memcmp(keychain_last(chain), &key, sizeof key) == 0 ? g_steal_pointer(&chain)
                                                                        : NULL;
}

/* Takes the place of chain verification. TLS itself checks that the peer holds the key. */
static int check_certificate(X509_STORE_CTX *store, void *engine)
{
    const SSL *session = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct key *expected = SSL_get_app_data(session);
    g_autoptr(GBytes) chain = keychain_of(X509_STORE_CTX_get0_cert(store));
    int verdict = X509_V_OK;
    if (!chain || (expected && memcmp(keychain_first(chain), expected, KEY_SIZE) != 0)) {
        verdict = X509_V_ERR_APPLICATION_VERIFICATION;
    } else if (engine && !engine_trusts_keychain(engine, chain)) {
        verdict = X509_V_ERR_CERT_REVOKED;
    }
    X509_STORE_CTX_set_error(store, verdict);
    return verdict == X509_V_OK;
}

static bool add_keychain(X509 *certificate, GBytes *chain)
{
    if (!chain || keychain_length(chain) == 1) {
        return true;
    }
    ASN1_OBJECT *name = OBJ_txt2obj(KEYCHAIN_OID, 1);
    ASN1_OCTET_STRING *bytes = ASN1_OCTET_STRING_new();
    bool is_set =
        name && bytes &&
        ASN1_OCTET_STRING_set(bytes, g_bytes_get_data(chain, NULL), (int)g_bytes_get_size(chain));
    X509_EXTENSION *extension = is_set ? X509_EXTENSION_create_by_OBJ(NULL, name, 0, bytes) : NULL;
    bool added = extension && X509_set_version(certificate, X509_VERSION_3) &&
                 X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    ASN1_OCTET_STRING_free(bytes);
    ASN1_OBJECT_free(name);
    return added;
}

static X509 *make_certificate(EVP_PKEY *pair, GBytes *chain)
{
    X509 *certificate = X509_new();
    X509_NAME *name = certificate ? X509_get_subject_name(certificate) : NULL;
    const unsigned char *common_name = (const unsigned char *)"banyan";
    if (name && X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, common_name, -1, -1, 0) &&
        X509_set_issuer_name(certificate, name) &&
        ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) &&
        ASN1_TIME_set(X509_getm_notBefore(certificate), 0) &&
        ASN1_TIME_set_string(X509_getm_notAfter(certificate), "99991231235959Z") &&
        add_keychain(certificate, chain) && X509_set_pubkey(certificate, pair) &&
        X509_sign(certificate, pair, NULL) > 0) {
        return certificate;
    }
    X509_free(certificate);
    return NULL;
}

/* Without resumption, every link proves its key afresh. */
static bool configure(SSL_CTX *context)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    SSL_CTX_set_cert_verify_callback(context, check_certificate, NULL);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_read_ahead(context, 1);
    return SSL_CTX_set_num_tickets(context, 0) &&
           SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) &&
           SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256");
}

static bool use_key(SSL_CTX *context, const struct key *private_key, GBytes *chain)
{
    EVP_PKEY *pair =
        EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key->bytes, KEY_SIZE);
    X509 *certificate = pair ? make_certificate(pair, chain) : NULL;
    bool done = certificate && SSL_CTX_use_cert_and_key(context, certificate, pair, NULL, 1);
    X509_free(certificate);
    EVP_PKEY_free(pair);
    return done;
}

static bool cannot_set_up(GError **error)
{
    return error_set(error, ENOTSUP, "cannot set up TLS 1.3: %s; check OpenSSL's configuration",
                     tls_failure(NULL, SSL_ERROR_SSL));
}

SSL_CTX *tls_context_new(const struct key *private_key, GError **error)
{
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    if (!context || !configure(context) || !use_key(context, private_key, NULL)) {
        cannot_set_up(error);
        g_clear_pointer(&context, SSL_CTX_free);
    }
    return context;
}

bool tls_context_follow(SSL_CTX *context, struct engine *engine, GError **error)
{
    SSL_CTX_set_cert_verify_callback(context, check_certificate, engine);
    return use_key(context, engine_private_key(engine), engine_keychain(engine)) ||
           cannot_set_up(error);
}

SSL *tls_session_new(SSL_CTX *context, int socket, const struct key *expected)
{
    SSL *session = SSL_new(context);
    if (!session || !SSL_set_fd(session, socket) || !SSL_set_app_data(session, (void *)expected)) {
        SSL_free(session);
        return NULL;
    }
    if (expected) {
        SSL_set_connect_state(session);
    } else {
        SSL_set_accept_state(session);
    }
    return session;
}

GBytes *tls_peer_keychain(const SSL *session)
{
    return keychain_of(SSL_get0_peer_certificate(session));
}

const char *tls_failure(const SSL *session, int code)
{
    if (session && SSL_get_verify_result(session) == X509_V_ERR_APPLICATION_VERIFICATION) {
        return "another site answers at its address";
    }
    if (session && SSL_get_verify_result(session) == X509_V_ERR_CERT_REVOKED) {
        return "it shows a key that has been replaced, so it is an old copy or an impostor";
    }
    if (ERR_GET_REASON(ERR_peek_last_error()) == SSL_R_SSLV3_ALERT_CERTIFICATE_REVOKED) {
        return "it refuses this site's key, which has been replaced; see 'banyan doctor'";
    }
    if (code == SSL_ERROR_SYSCALL && errno != 0) {
        return g_strerror(errno);
    }
    if (code != SSL_ERROR_SSL) {
        return "the other end closed the connection";
    }
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    return reason ? reason : "TLS failed";
}
