#include "replica/sync/tls.h"

#include <openssl/err.h>
#include <string.h>

static bool key_of(const X509 *certificate, struct key *key)
{
    const EVP_PKEY *public_key = certificate ? X509_get0_pubkey(certificate) : NULL;
    size_t length = KEY_SIZE;
    return public_key && EVP_PKEY_is_a(public_key, "ED25519") &&
           EVP_PKEY_get_raw_public_key(public_key, key->bytes, &length) == 1 && length == KEY_SIZE;
}

/* Takes the place of chain verification. TLS itself checks that the peer holds the key. */
static int check_certificate(X509_STORE_CTX *store, void *context G_GNUC_UNUSED)
{
    const SSL *session = X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx());
    const struct key *expected = SSL_get_app_data(session);
    struct key key;
    bool good = key_of(X509_STORE_CTX_get0_cert(store), &key) &&
                (!expected || memcmp(&key, expected, sizeof key) == 0);
    if (!good) {
        X509_STORE_CTX_set_error(store, X509_V_ERR_APPLICATION_VERIFICATION);
    }
    return good;
}

static X509 *make_certificate(EVP_PKEY *pair)
{
    X509 *certificate = X509_new();
    X509_NAME *name = certificate ? X509_get_subject_name(certificate) : NULL;
    const unsigned char *common_name = (const unsigned char *)"banyan";
    if (name && X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC, common_name, -1, -1, 0) &&
        X509_set_issuer_name(certificate, name) &&
        ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1) &&
        ASN1_TIME_set(X509_getm_notBefore(certificate), 0) &&
        ASN1_TIME_set_string(X509_getm_notAfter(certificate), "99991231235959Z") &&
        X509_set_pubkey(certificate, pair) && X509_sign(certificate, pair, NULL) > 0) {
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

SSL_CTX *tls_context_new(const struct key *private_key, GError **error)
{
    EVP_PKEY *pair =
        EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, private_key->bytes, KEY_SIZE);
    X509 *certificate = pair ? make_certificate(pair) : NULL;
    SSL_CTX *context = certificate ? SSL_CTX_new(TLS_method()) : NULL;
    if (!context || !configure(context) || !SSL_CTX_use_certificate(context, certificate) ||
        !SSL_CTX_use_PrivateKey(context, pair)) {
        error_set(error, ENOTSUP, "cannot set up TLS 1.3: %s; check OpenSSL's configuration",
                  tls_failure(NULL, SSL_ERROR_SSL));
        g_clear_pointer(&context, SSL_CTX_free);
    }
    X509_free(certificate);
    EVP_PKEY_free(pair);
    return context;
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

bool tls_peer_key(const SSL *session, struct key *key)
{
    return key_of(SSL_get0_peer_certificate(session), key);
}

const char *tls_failure(const SSL *session, int code)
{
    if (session && SSL_get_verify_result(session) == X509_V_ERR_APPLICATION_VERIFICATION) {
        return "another site answers at its address";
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
