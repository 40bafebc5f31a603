#include "cli/api.h"

#include "base/address.h"
#include "base/file.h"
#include "cli/output.h"
#include "console/presence.h"

#include <civetweb.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define HTTP_OK 200
#define PIECE_SIZE (64 * 1024)
#define ERRNO_LIMIT 256

struct exchange {
    const struct api_request *request;
    struct mg_connection *connection;
    char *token;
    int file;
    uint64_t file_size;
};

static bool lost_daemon(GError **error)
{
    return error_set(error, ECONNRESET,
                     "the daemon did not answer; see its log, and check with `banyan status`");
}

static bool cannot_read(const char *path, int code, GError **error)
{
    return error_set(error, code, "cannot read %s: %s; give a regular file that you can read", path,
                     g_strerror(code));
}

static bool open_file(struct exchange *exchange, GError **error)
{
    const char *path = exchange->request->file;
    struct stat status;
    exchange->file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (exchange->file < 0 || fstat(exchange->file, &status) != 0) {
        return cannot_read(path, errno, error);
    }
    exchange->file_size = status.st_size;
    return S_ISREG(status.st_mode) ||
           cannot_read(path, S_ISDIR(status.st_mode) ? EISDIR : ESPIPE, error);
}

static bool connect_to_daemon(struct exchange *exchange, const char *directory, GError **error)
{
    json_auto_t *announcement = presence_find(directory, error);
    if (announcement == NULL) {
        return false;
    }
    const char *address = wire_text(announcement, "console");
    g_autofree char *host = NULL;
    uint16_t port = 0;
    exchange->token = presence_read_token(directory, error);
    if (exchange->token == NULL ||
        !address_split(address != NULL ? address : "", &host, &port, error)) {
        return false;
    }
    char reason[128] = "";
    exchange->connection = mg_connect_client(host, port, 0, reason, sizeof reason);
    return exchange->connection != NULL ||
           error_set(error, ECONNREFUSED,
                     "cannot reach the daemon at %s; run this on its machine, or see its log",
                     address);
}

static void append_query(GString *target, json_t *parameters)
{
    char separator = '?';
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (parameters, name, value) {
        g_autoptr(GString) literal = wire_line(value);
        g_string_append_printf(target, "%c%s=", separator, name);
        g_string_append_uri_escaped(
            target, json_is_string(value) ? json_string_value(value) : g_strchomp(literal->str),
            NULL, FALSE);
        separator = '&';
    }
}

/* If a write fails, the daemon has either gone or refused early; the reply tells which. */
static bool send_bytes(const struct exchange *exchange, const void *bytes, size_t length)
{
    return length == 0 || mg_write(exchange->connection, bytes, length) == (int)length;
}

static bool send_file(const struct exchange *exchange, GError **error)
{
    char piece[PIECE_SIZE];
    bool heard = true;
    for (uint64_t offset = 0; heard && offset < exchange->file_size; offset += sizeof piece) {
        size_t length = MIN(exchange->file_size - offset, sizeof piece);
        int code = file_read_at(exchange->file, piece, length, offset);
        if (code != 0) {
            return cannot_read(exchange->request->file, code, error);
        }
        heard = send_bytes(exchange, piece, length);
    }
    return true;
}

static bool send_request(const struct exchange *exchange, GError **error)
{
    const struct api_request *request = exchange->request;
    bool in_body = request->changes && request->file == NULL && request->parameters != NULL;
    g_autoptr(GString) line = in_body ? wire_line(request->parameters) : g_string_new(NULL);
    size_t payload_length = request->payload != NULL ? request->payload->len : 0;

    g_autoptr(GString) message = g_string_new(request->changes ? "POST " : "GET ");
    g_string_append_printf(message, API_PREFIX "%s", request->route);
    if (!in_body) {
        append_query(message, request->parameters);
    }
    g_string_append_printf(message,
                           " HTTP/1.1\r\n"
                           "Host: localhost\r\n"
                           "Authorization: Bearer %s\r\n"
                           "Content-Length: %" G_GUINT64_FORMAT "\r\n"
                           "Connection: close\r\n\r\n%s",
                           exchange->token, line->len + payload_length + exchange->file_size,
                           line->str);
    if (send_bytes(exchange, message->str, message->len) && payload_length > 0) {
        send_bytes(exchange, request->payload->data, payload_length);
    }
    return send_file(exchange, error);
}

static GBytes *receive_body(const struct exchange *exchange)
{
    int patience = exchange->request->patience;
    char reason[128];
    if (mg_get_response(exchange->connection, reason, sizeof reason,
                        patience > 0 ? patience * 1000 : INT_MAX) < 0) {
        return NULL;
    }
    long long length = mg_get_response_info(exchange->connection)->content_length;
    g_autofree char *body = length > 0 ? g_try_malloc(length) : NULL;
    if (body == NULL || mg_read(exchange->connection, body, length) != length) {
        return NULL;
    }
    return g_bytes_new_take(g_steal_pointer(&body), length);
}

static int errno_named(const char *name)
{
    for (int code = 1; name != NULL && code < ERRNO_LIMIT; code++) {
        if (g_strcmp0(strerrorname_np(code), name) == 0) {
            return code;
        }
    }
    return EIO;
}

static json_t *receive_reply(const struct exchange *exchange, GError **error)
{
    g_autoptr(GBytes) body = receive_body(exchange);
    g_autoptr(GBytes) payload = NULL;
    json_auto_t *reply = body != NULL ? wire_split_bundle(body, &payload) : NULL;
    if (reply == NULL) {
        lost_daemon(error);
        return NULL;
    }
    if (mg_get_response_info(exchange->connection)->status_code != HTTP_OK) {
        error_set(error, errno_named(wire_text(reply, "code")), "%s", wire_text(reply, "error"));
        return NULL;
    }
    if (exchange->request->reply_payload != NULL) {
        *exchange->request->reply_payload = g_steal_pointer(&payload);
    }
    return json_incref(reply);
}

json_t *api_call(const char *directory, const struct api_request *request, GError **error)
{
    static gsize initialised;
    if (g_once_init_enter(&initialised)) {
        mg_init_library(0);
        g_once_init_leave(&initialised, 1);
    }
    struct exchange exchange = {.request = request, .file = -1};
    bool sent = (request->file == NULL || open_file(&exchange, error)) &&
                connect_to_daemon(&exchange, directory, error) && send_request(&exchange, error);
    json_t *reply = sent ? receive_reply(&exchange, error) : NULL;
    if (exchange.connection != NULL) {
        mg_close_connection(exchange.connection);
    }
    if (exchange.file >= 0) {
        close(exchange.file);
    }
    g_free(exchange.token);
    json_decref(request->parameters);
    return reply;
}

json_t *api_get(const struct invocation *invocation, const char *route, json_t *parameters,
                GError **error)
{
    struct api_request request = {.route = route, .parameters = parameters};
    return api_call(invocation->directory, &request, error);
}

json_t *api_post(const struct invocation *invocation, const char *route, json_t *parameters,
                 GError **error)
{
    struct api_request request = {.route = route, .parameters = parameters, .changes = true};
    return api_call(invocation->directory, &request, error);
}

json_t *api_with(json_t *parameters, const char *name, const char *bytes)
{
    json_t *all = parameters != NULL ? parameters : json_object();
    if (bytes != NULL) {
        json_object_set_new(all, name, wire_from_name(bytes));
    }
    return all;
}

json_t *api_with_user(json_t *parameters)
{
    json_object_set_new(parameters, "uid", json_integer(getuid()));
    return parameters;
}

json_t *api_place(const char *place, GError **error)
{
    size_t length = strcspn(place, ":/");
    if (length == 0 || place[length] != ':') {
        error_set(error, ERROR_USAGE, "'%s' is not a place; write VOL:/path, as in home:/notes.txt",
                  place);
        return NULL;
    }
    g_autofree char *volume = g_strndup(place, length);
    const char *relative = place + length + 1;
    g_autofree char *path = g_canonicalize_filename(relative + strspn(relative, "/"), "/");
    return api_with(api_with(NULL, "volume", volume), "path", path);
}

bool api_present(const struct invocation *invocation, json_t *reply, api_presenter *present)
{
    if (reply == NULL) {
        return false;
    }
    if (invocation->json) {
        output_json(reply);
    } else if (present != NULL) {
        present(reply);
    }
    json_decref(reply);
    return true;
}

bool api_confirm(const struct invocation *invocation, json_t *reply, const char *format, ...)
{
    if (reply != NULL && !invocation->json) {
        va_list arguments;
        va_start(arguments, format);
        g_autofree char *sentence = g_strdup_vprintf(format, arguments);
        va_end(arguments);
        output_line("%s", sentence);
    }
    return api_present(invocation, reply, NULL);
}
