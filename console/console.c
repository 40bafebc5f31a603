#include "console/console.h"

#include "base/address.h"
#include "base/log.h"
#include "console/presence.h"
#include "console/routes.h"

#include <arpa/inet.h>
#include <civetweb.h>
#include <openssl/crypto.h>
#include <stdatomic.h>
#include <unistd.h>

#define KNOCK_PAUSE (5 * G_TIME_SPAN_MILLISECOND)

struct console {
    struct console_services services;
    char *token;
    char *address;
    struct address bound;
    atomic_bool stopped;
    struct mg_context *server;
};

static bool is_loopback_v4(const char *host)
{
    struct in_addr address;
    return g_ascii_strcasecmp(host, "localhost") == 0 ||
           (inet_pton(AF_INET, host, &address) == 1 &&
            ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

/* Debian's civetweb has neither working TLS nor IPv6, and the token must not cross a network. */
bool console_check_address(const char *listen, GError **error)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    if (!address_split(listen, &host, &port, error)) {
        return false;
    }
    return is_loopback_v4(host) ||
           error_set(error, EINVAL,
                     "the console has no TLS and listens on IPv4 loopback only; write "
                     "127.0.0.1:%u, and reach it from elsewhere through an SSH tunnel",
                     port);
}

/* A page whose name has been pointed at 127.0.0.1 still sends that name. A tunnel has any port. */
static bool is_local_host(const char *header)
{
    if (header == NULL) {
        return false;
    }
    g_autofree char *host = NULL;
    uint16_t port = 0;
    if (!address_split(header, &host, &port, NULL)) {
        return is_loopback_v4(header) || strcmp(header, "[::1]") == 0;
    }
    return is_loopback_v4(host) || strcmp(host, "::1") == 0;
}

static bool has_token(const struct console *console, const char *header)
{
    static const char scheme[] = "Bearer ";
    if (header == NULL || g_ascii_strncasecmp(header, scheme, strlen(scheme)) != 0) {
        return false;
    }
    const char *given = header + strlen(scheme);
    given += strspn(given, " ");
    size_t length = strlen(console->token);
    return strlen(given) == length && CRYPTO_memcmp(given, console->token, length) == 0;
}

static void answer(const struct console *console, struct request *request)
{
    const struct mg_request_info *info = mg_get_request_info(request->connection);
    const char *path = info->local_uri != NULL ? info->local_uri : "";
    if (!is_local_host(mg_get_header(request->connection, "Host"))) {
        request_refuse(request, HTTP_FORBIDDEN, EACCES,
                       "the Host header names another machine; send localhost");
    } else if (strcmp(path, "/healthz") == 0) {
        json_auto_t *health = json_pack("{s:s}", "status", "ok");
        request_reply(request, health);
    } else if (!g_str_has_prefix(path, API_PREFIX)) {
        request_refuse(request, HTTP_NOT_FOUND, ENOENT,
                       "no such page; the API is under " API_PREFIX);
    } else if (!has_token(console, mg_get_header(request->connection, "Authorization"))) {
        request_refuse(request, HTTP_UNAUTHORIZED, EACCES,
                       "the token is missing or wrong; send the one that the data directory's "
                       "admin.token held when the daemon started");
    } else {
        routes_dispatch(request, info->request_method, path + strlen(API_PREFIX));
    }
}

/* Takes every request, so that civetweb's files, CGI and CORS answers are never reached. */
static int begin_request(struct mg_connection *connection)
{
    const struct console *console = mg_get_user_data(mg_get_context(connection));
    struct request request = {.services = &console->services, .connection = connection};
    answer(console, &request);
    request_clear(&request);
    return request.status;
}

static int log_message(const struct mg_connection *connection G_GNUC_UNUSED, const char *message)
{
    log_debug("console: %s", message);
    return 1;
}

/* civetweb does not tell why it cannot listen, so the address is tried first. */
static bool try_address(const char *listen, struct address *address, GError **error)
{
    if (!console_check_address(listen, error) || !address_parse(listen, address, error)) {
        return false;
    }
    struct address trial = *address;
    int listener = address_listen(&trial, "the console", error);
    if (listener >= 0) {
        close(listener);
    }
    return listener >= 0;
}

static bool start_server(struct console *console, struct address *address, GError **error)
{
    g_autofree char *listen = address_format(address);
    const char *options[][2] = {
        {"listening_ports", listen},
        {"num_threads", "16"},
        {"tcp_nodelay", "1"},
        {"max_request_size", "65536"},
        {"access_control_allow_origin", ""},
        {"access_control_allow_methods", ""},
        {"access_control_allow_headers", ""},
        {NULL, NULL},
    };
    struct mg_callbacks callbacks = {.begin_request = begin_request, .log_message = log_message};
    struct mg_server_port bound;
    console->server = mg_start(&callbacks, console, (const char **)options);
    if (console->server == NULL || mg_get_server_ports(console->server, 1, &bound) != 1) {
        return error_set(error, EIO,
                         "cannot start the console on %s; --set log.level=debug says why", listen);
    }
    address_set_port(address, (uint16_t)bound.port);
    console->bound = *address;
    console->address = address_format(address);
    return true;
}

struct console *console_start(const struct console_services *services, const char *listen,
                              GError **error)
{
    struct console *console = g_new0(struct console, 1);
    struct address address;
    mg_init_library(0);
    console->services = *services;
    console->token = presence_make_token(services->directory, error);
    if (console->token == NULL || !try_address(listen, &address, error) ||
        !start_server(console, &address, error)) {
        console_stop(console);
        return NULL;
    }
    return console;
}

const char *console_address(const struct console *console)
{
    return console->address;
}

/* civetweb's listener sees the order to stop only when a client comes, or after two seconds. */
static void *knock(void *context)
{
    struct console *console = context;
    bool listens = true;
    while (listens && !console->stopped) {
        int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (client < 0) {
            break;
        }
        listens = connect(client, &console->bound.any, address_length(&console->bound)) == 0;
        close(client);
        g_usleep(KNOCK_PAUSE);
    }
    return NULL;
}

static void stop_server(struct console *console)
{
    GThread *knocker = console->address != NULL ? g_thread_new("knocker", knock, console) : NULL;
    mg_stop(console->server);
    console->stopped = true;
    if (knocker != NULL) {
        g_thread_join(knocker);
    }
}

void console_stop(struct console *console)
{
    if (console == NULL) {
        return;
    }
    if (console->server != NULL) {
        stop_server(console);
    }
    mg_exit_library();
    g_free(console->token);
    g_free(console->address);
    g_free(console);
}
