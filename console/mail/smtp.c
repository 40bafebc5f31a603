/*
 * The courier's own process: one SMTP session through libesmtp. Left alone, the library reports
 * success whatever happened, and goes on after a failed AUTH. So this watches the dialogue, goes by
 * the server's replies alone, and exits before the library can take a step that it must not.
 */
#include "base/address.h"
#include "console/mail/courier.h"
#include "console/wire.h"

#include <fcntl.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <signal.h>
#include <sys/prctl.h>
#include <unistd.h>

/* libesmtp.h declares its functions for AUTH and TLS only after these headers. */
#include <auth-client.h>
#include <libesmtp.h>

#define REPLY_LENGTH_MAX 4096
#define ANSWER_LENGTH_MAX 400

struct dialogue {
    char *server;
    char *host;
    char *user;
    char *password;
    SSL_CTX *tls; /* NULL if it is off */

    GString *reply; /* what the server has said since this end last spoke */
    bool is_connected;
    bool is_secure;
    bool tried_login;
    bool is_logged_in;
    bool has_verdict;
};

/* The first verdict holds. */
G_GNUC_PRINTF(3, 4)
static void report(struct dialogue *dialogue, enum verdict verdict, const char *format, ...)
{
    if (dialogue->has_verdict) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *answer = message_spell(text);
    json_auto_t *result = json_pack("{si ss}", "verdict", verdict, "answer", answer);
    json_dumpfd(result, STDOUT_FILENO, JSON_COMPACT);
    dialogue->has_verdict = true;
}

static char *last_reply(const struct dialogue *dialogue)
{
    g_autoptr(GString) text = g_string_new(dialogue->reply->str);
    g_string_replace(text, "\r\n", " ", 0);
    return g_strstrip(g_strndup(text->str, ANSWER_LENGTH_MAX));
}

static void report_status(struct dialogue *dialogue, const smtp_status_t *status, bool is_final)
{
    g_autofree char *reply = last_reply(dialogue);
    int class = status->code / 100;
    if (class == 4 || class == 5) {
        report(dialogue, class == 4 ? VERDICT_DEFERRED : VERDICT_REFUSED, "%s answered %s",
               dialogue->server, reply);
    } else if (class == 2 && is_final) {
        report(dialogue, VERDICT_SENT, "%s", reply);
    }
}

static void guard_command(struct dialogue *dialogue, const char *command)
{
    g_autofree char *reply = last_reply(dialogue);
    bool logs_in = g_str_has_prefix(command, "AUTH ");
    bool sends = g_str_has_prefix(command, "MAIL ");
    dialogue->is_logged_in |= dialogue->tried_login && g_str_has_prefix(reply, "235");
    if (dialogue->tried_login && !dialogue->is_logged_in && (*reply == '4' || *reply == '5') &&
        !logs_in) {
        report(dialogue, VERDICT_OUTAGE,
               "%s refused the login with %s; check mail.user and its password", dialogue->server,
               reply);
    } else if ((logs_in || sends) && dialogue->tls != NULL && !dialogue->is_secure) {
        report(dialogue, VERDICT_OUTAGE, "%s did not start TLS", dialogue->server);
    } else if (sends && dialogue->user != NULL && !dialogue->is_logged_in) {
        report(dialogue, VERDICT_OUTAGE,
               "%s offers no way to log in; set mail.tls to required, or remove mail.user",
               dialogue->server);
    } else if (g_str_has_prefix(command, "QUIT") && (*reply == '4' || *reply == '5')) {
        report(dialogue, VERDICT_OUTAGE, "%s answered %s", dialogue->server, reply);
    }
    dialogue->tried_login |= logs_in;
    if (dialogue->has_verdict && !g_str_has_prefix(command, "QUIT")) {
        _exit(0);
    }
}

/* It is called before a command leaves, and not for the message itself. */
static void on_traffic(const char *bytes, int length, int writing, void *context)
{
    struct dialogue *dialogue = context;
    if (writing != SMTP_CB_READING) {
        g_autofree char *command = g_strndup(bytes, length);
        guard_command(dialogue, command);
        g_string_truncate(dialogue->reply, 0);
    } else if (dialogue->reply->len < REPLY_LENGTH_MAX) {
        g_string_append_len(dialogue->reply, bytes, length);
    }
}

/*
 * A TLS 1.3 server sends session tickets after the handshake. If they come quickly, the library
 * takes them for the reply to an EHLO that it has not yet sent, and waits for the rest for ever.
 * One round trip of our own takes them out of the way.
 */
static void consume_tickets(SSL *connection)
{
    static const char command[] = "NOOP\r\n";
    int socket = SSL_get_fd(connection);
    int flags = fcntl(socket, F_GETFL);
    fcntl(socket, F_SETFL, flags & ~O_NONBLOCK);
    bool goes_on = SSL_write(connection, command, sizeof command - 1) > 0;
    bool is_last_line = true;
    char byte = 0;
    for (size_t column = 0; goes_on && SSL_read(connection, &byte, 1) == 1;) {
        is_last_line = column == strlen("250") ? byte != '-' : is_last_line;
        column = byte == '\n' ? 0 : column + 1;
        goes_on = byte != '\n' || !is_last_line;
    }
    fcntl(socket, F_SETFL, flags);
}

static void on_secured(struct dialogue *dialogue, SSL *connection)
{
    dialogue->is_secure = SSL_get_SSL_CTX(connection) == dialogue->tls &&
                          SSL_get_verify_result(connection) == X509_V_OK;
    if (SSL_version(connection) > TLS1_2_VERSION) {
        consume_tickets(connection);
    }
}

static void on_event(smtp_session_t session G_GNUC_UNUSED, int event, void *context, ...)
{
    struct dialogue *dialogue = context;
    va_list arguments;
    va_start(arguments, context);
    if (event == SMTP_EV_CONNECT) {
        dialogue->is_connected = true;
        dialogue->is_secure = false;
        dialogue->is_logged_in = false;
    } else if (event == SMTP_EV_EXTNA_STARTTLS) {
        report(dialogue, VERDICT_OUTAGE,
               "%s offers no STARTTLS; use a server that does, or set mail.tls to off",
               dialogue->server);
    } else if (event == SMTP_EV_WRONG_PEER_CERTIFICATE) {
        /* The library compares with whatever name DNS gave. OpenSSL has checked the right one. */
        *va_arg(arguments, int *) = 1;
    } else if (event == SMTP_EV_STARTTLS_OK) {
        on_secured(dialogue, va_arg(arguments, SSL *));
    } else if (event == SMTP_EV_MESSAGEDATA) {
        g_string_truncate(dialogue->reply, 0);
    } else if (event == SMTP_EV_MAILSTATUS) {
        (void)va_arg(arguments, const char *);
        report_status(dialogue, smtp_reverse_path_status(va_arg(arguments, smtp_message_t)), false);
    } else if (event == SMTP_EV_RCPTSTATUS) {
        (void)va_arg(arguments, const char *);
        report_status(dialogue, smtp_recipient_status(va_arg(arguments, smtp_recipient_t)), false);
    } else if (event == SMTP_EV_MESSAGESENT) {
        report_status(dialogue, smtp_message_transfer_status(va_arg(arguments, smtp_message_t)),
                      true);
    }
    va_end(arguments);
}

static int give_credentials(auth_client_request_t requests, char **results, int count,
                            void *context)
{
    const struct dialogue *dialogue = context;
    for (int index = 0; index < count; index++) {
        results[index] = requests[index].flags & AUTH_PASS   ? dialogue->password
                         : requests[index].flags & AUTH_USER ? dialogue->user
                                                             : "";
    }
    return 1;
}

static struct dialogue *dialogue_of(const SSL *connection)
{
    return SSL_CTX_get_app_data(SSL_get_SSL_CTX(connection));
}

static int on_certificate(int is_valid, X509_STORE_CTX *chain)
{
    struct dialogue *dialogue =
        dialogue_of(X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx()));
    if (!is_valid) {
        report(dialogue, VERDICT_OUTAGE,
               "the certificate of %s is not valid: %s; check mail.server and mail.ca_file",
               dialogue->server, X509_verify_cert_error_string(X509_STORE_CTX_get_error(chain)));
    }
    return is_valid;
}

/* The library names no server, and one that serves several names needs that (RFC 6066). */
static void on_tls_step(const SSL *connection, int step, int result G_GNUC_UNUSED)
{
    const char *host = dialogue_of(connection)->host;
    if (step == SSL_CB_HANDSHAKE_START && !g_hostname_is_ip_address(host)) {
        SSL_set_tlsext_host_name((SSL *)connection, host);
    }
}

static bool require_tls(smtp_session_t session, struct dialogue *dialogue, const char *ca_file)
{
    SSL_CTX *tls = dialogue->tls = SSL_CTX_new(TLS_client_method());
    X509_VERIFY_PARAM *checks = SSL_CTX_get0_param(tls);
    SSL_CTX_set_app_data(tls, dialogue);
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, on_certificate);
    SSL_CTX_set_info_callback(tls, on_tls_step);
    if (ca_file != NULL && SSL_CTX_load_verify_file(tls, ca_file) != 1) {
        report(dialogue, VERDICT_OUTAGE, "cannot read certificates from %s; check mail.ca_file",
               ca_file);
        return false;
    }
    return (ca_file != NULL || SSL_CTX_set_default_verify_paths(tls)) &&
           SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION) &&
           (g_hostname_is_ip_address(dialogue->host)
                ? X509_VERIFY_PARAM_set1_ip_asc(checks, dialogue->host)
                : X509_VERIFY_PARAM_set1_host(checks, dialogue->host, 0)) &&
           smtp_starttls_set_ctx(session, tls) && smtp_starttls_enable(session, Starttls_REQUIRED);
}

static bool offer_login(smtp_session_t session, struct dialogue *dialogue)
{
    auth_client_init();
    auth_context_t login = auth_create_context();
    return login != NULL && auth_set_mechanism_flags(login, AUTH_PLUGIN_PLAIN, 0) &&
           auth_set_interact_cb(login, give_credentials, dialogue) &&
           smtp_auth_set_context(session, login);
}

static bool prepare(smtp_session_t session, struct dialogue *dialogue, const json_t *order)
{
    g_autofree char *ca_file = wire_to_name(json_object_get(order, "ca_file"));
    smtp_message_t message = smtp_add_message(session);
    uint16_t port = 0;
    return address_split(dialogue->server, &dialogue->host, &port, NULL) &&
           smtp_set_server(session, dialogue->server) &&
           smtp_option_require_all_recipients(session, 1) &&
           smtp_set_eventcb(session, on_event, dialogue) &&
           smtp_set_monitorcb(session, on_traffic, dialogue, 0) &&
           (!wire_flag(order, "tls") || require_tls(session, dialogue, ca_file)) &&
           (dialogue->user == NULL || offer_login(session, dialogue)) &&
           smtp_set_reverse_path(message, wire_text(order, "from")) &&
           smtp_add_recipient(message, wire_text(order, "to")) != NULL &&
           smtp_set_message_str(message, (void *)wire_text(order, "text"));
}

void mail_courier_main(void)
{
    /* A delivery that outlived a killed daemon would leave no mark, and so be made again. */
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    (void)signal(SIGPIPE, SIG_IGN);
    json_t *order = json_loadf(stdin, 0, NULL);
    struct dialogue dialogue = {
        .server = wire_to_name(json_object_get(order, "server")),
        .user = wire_to_name(json_object_get(order, "user")),
        .password = wire_to_name(json_object_get(order, "password")),
        .reply = g_string_new(NULL),
    };
    smtp_session_t session = smtp_create_session();
    if (dialogue.server == NULL || !prepare(session, &dialogue, order)) {
        report(&dialogue, VERDICT_OUTAGE, "cannot prepare an SMTP session; check the settings");
        _exit(1);
    }
    smtp_start_session(session);
    char buffer[256] = "";
    const char *cause = smtp_strerror(smtp_errno(), buffer, sizeof buffer);
    if (dialogue.is_connected) {
        report(&dialogue, VERDICT_OUTAGE, "the connection to %s broke off; check the server",
               dialogue.server);
    }
    report(&dialogue, VERDICT_OUTAGE, "cannot reach %s: %s; check mail.server", dialogue.server,
           cause != NULL ? cause : "unknown error");
    _exit(0);
}
