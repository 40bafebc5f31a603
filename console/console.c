#include "console/console.h"

#include "base/address.h"
#include "base/log.h"
#include "console/access.h"
#include "console/hang_up.h"
#include "console/lobby.h"
#include "console/login.h"
#include "console/metrics.h"
#include "console/origin.h"
#include "console/pages.h"
#include "console/presence.h"
#include "console/routes.h"
#include "replica/activity/activity.h"

#include <civetweb.h>
#include <stdatomic.h>
#include <unistd.h>

#define WORKERS 32
#define KNOCK_PAUSE (5 * G_TIME_SPAN_MILLISECOND)

/* At a stop, requests in progress get this long to send their replies. */
#define KNOCKS_BEFORE_HANGING_UP 60

struct console {
    struct console_services services;
    struct log_index *index;
    struct activity *activity;
    atomic_uint actions;
    struct access *access;
    struct lobby *lobby;
    struct origin origin;
    char *address;
    char *_Atomic local_url; /* requests can come before the port is known */
    struct address bound;
    atomic_bool stopped;
    struct mg_context *server;
};

/* Debian's civetweb has neither working TLS nor IPv6, and the token must not cross a network. */
bool console_check_address(const char *listen, GError **error)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    if (!address_split(listen, &host, &port, error)) {
        return false;
    }
    return origin_is_loopback_v4(host) ||
           error_set(error, EINVAL,
                     "the console has no TLS and listens on IPv4 loopback only; write "
                     "127.0.0.1:%u, and reach it from elsewhere through an SSH tunnel",
                     port);
}

bool console_check_url(const char *url, GError **error)
{
    struct origin origin;
    bool valid = origin_parse(url, &origin, error);
    origin_clear(&origin);
    return valid;
}

static bool check_origin(struct request *request)
{
    const char *host = request_header(request, "Host");
    if (!origin_allows_host(request->origin, host)) {
        request_refuse(request, HTTP_FORBIDDEN, EACCES,
                       "the Host header names another machine; send localhost, or set console.url "
                       "to the proxy's address");
    } else if (!origin_allows_sender(request->origin, host, request_header(request, "Origin"))) {
        request_refuse(request, HTTP_FORBIDDEN, EACCES,
                       "the request comes from another site's page; behind a proxy, set "
                       "console.url to the proxy's address");
    }
    return request->status == 0;
}

static struct console *console_of(const struct mg_connection *connection)
{
    return mg_get_user_data(mg_get_context(connection));
}

static bool admit(struct request *request, bool wants_page)
{
    if (!login_admit(request, wants_page)) {
        return false;
    }
    lobby_admit(console_of(request->connection)->lobby, request->connection);
    return true;
}

static void answer_api(struct request *request, const char *name)
{
    if (strcmp(name, LOGIN_NAME) == 0 || admit(request, false)) {
        routes_dispatch(request, name);
    }
}

static void answer_admitted(struct request *request, const char *name)
{
    if (strcmp(name, "metrics") == 0) {
        metrics_send(request);
    } else {
        pages_send(request, name, HTTP_OK);
    }
}

static void answer_page(struct request *request, const char *name)
{
    if (!request_only_reads(request)) {
        request_refuse(request, HTTP_METHOD_NOT_ALLOWED, EINVAL, "wrong method; use GET");
    } else if (strcmp(name, "healthz") == 0) {
        json_auto_t *health = json_pack("{s:s}", "status", "ok");
        request_reply(request, health);
    } else if (strcmp(name, LOGIN_NAME) == 0) {
        login_follow_link(request);
    } else if (pages_is_public(name) || admit(request, strcmp(name, PAGE_INDEX) == 0)) {
        answer_admitted(request, name);
    }
}

static void answer(struct request *request)
{
    const char *target = mg_get_request_info(request->connection)->local_uri;
    const char *path = origin_strip_prefix(request->origin, target != NULL ? target : "");
    if (g_str_has_prefix(path, API_PREFIX)) {
        answer_api(request, path + strlen(API_PREFIX));
    } else if (*path == '/') {
        answer_page(request, path[1] != '\0' ? path + 1 : PAGE_INDEX);
    } else {
        /* The pages' URLs are relative, so the prefix needs its slash. */
        request_redirect(request, request->url);
    }
}

/* Takes every request, so that civetweb's files, CGI and CORS answers are never reached. */
static int begin_request(struct mg_connection *connection)
{
    struct console *console = console_of(connection);
    struct request request = {
        .services = &console->services,
        .index = console->index,
        .activity = console->activity,
        .actions = &console->actions,
        .access = console->access,
        .origin = &console->origin,
        .url = console_url(console),
        .connection = connection,
    };
    if (check_origin(&request)) {
        answer(&request);
    }
    request_clear(&request);
    return request.status;
}

static int begin_connection(const struct mg_connection *connection, void **data G_GNUC_UNUSED)
{
    lobby_enter(console_of(connection)->lobby, connection);
    return 0;
}

static void end_connection(const struct mg_connection *connection)
{
    lobby_leave(console_of(connection)->lobby, connection);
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
        {"num_threads", G_STRINGIFY(WORKERS)},
        {"tcp_nodelay", "1"},
        {"max_request_size", "65536"},
        {"access_control_allow_origin", ""},
        {"access_control_allow_methods", ""},
        {"access_control_allow_headers", ""},
        {NULL, NULL},
    };
    struct mg_callbacks callbacks = {
        .begin_request = begin_request,
        .log_message = log_message,
        .init_connection = begin_connection,

        .connection_closed = end_connection,
    };
    struct mg_server_port bound;
    console->server = mg_start(&callbacks, console, (const char **)options);
    if (console->server == NULL || mg_get_server_ports(console->server, 1, &bound) != 1) {
        return error_set(error, EIO,
                         "cannot start the console on %s; --set log.level=debug says why", listen);
    }
    address_set_port(address, (uint16_t)bound.port);
    console->bound = *address;
    lobby_set_address(console->lobby, address);
    console->address = address_format(address);
    console->local_url = g_strdup_printf("http://%s/", console->address);
    return true;
}

static bool load_token(struct console *console, GError **error)
{
    g_autofree char *token = presence_make_token(console->services.directory, error);
    console->access = token != NULL ? access_new(token, &environment_system) : NULL;
    return token != NULL;
}

struct console *console_start(const struct console_services *services, const char *listen,
                              GError **error)
{
    struct console *console = g_new0(struct console, 1);
    struct address address;
    mg_init_library(0);
    console->services = *services;
    console->lobby = lobby_new(WORKERS);
    console->index = log_index_new(services->site);
    console->activity = activity_start(services->sync, console->index);
    if (!origin_parse(services->url, &console->origin, error) || !load_token(console, error) ||
        !try_address(listen, &address, error) || !start_server(console, &address, error)) {
        console_stop(console);
        return NULL;
    }
    return console;
}

const char *console_address(const struct console *console)
{
    return console->address;
}

const char *console_url(const struct console *console)
{
    const char *url = console->origin.url != NULL ? console->origin.url : console->local_url;
    return url != NULL ? url : "/";
}

/* Each of civetweb's threads sees the order to stop only when its socket stirs, or after 2 s. */
static void *knock(void *context)
{
    struct console *console = context;
    bool listens = true;
    for (unsigned knocks = 1; !console->stopped; knocks++) {
        int client = listens ? socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0) : -1;
        if (client >= 0) {
            listens = connect(client, &console->bound.any, address_length(&console->bound)) == 0;
            close(client);
        }
        if (knocks % KNOCKS_BEFORE_HANGING_UP == 0) {
            hang_up_all(&console->bound);
        }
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
    lobby_free(console->lobby);
    activity_stop(console->activity);
    log_index_free(console->index);
    access_free(console->access);
    origin_clear(&console->origin);
    g_free(console->local_url);
    g_free(console->address);
    g_free(console);
}
