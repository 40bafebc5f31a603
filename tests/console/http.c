#include "tests/console/http.h"

#include "console/wire.h"
#include "tests/console/openapi.h"

#include <arpa/inet.h>
#include <unistd.h>

int http_send(const struct daemon *daemon, const char *target, const char *headers,
              const char *body)
{
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons(daemon->console_port),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection < 0 || connect(connection, (struct sockaddr *)&address, sizeof address) != 0) {
        test_fail("cannot reach the console of %s", daemon->name);
    }
    const char *host = strstr(headers, "Host:") == NULL
                           ? scratch_printf("Host: 127.0.0.1:%d\r\n", daemon->console_port)
                           : "";
    const char *length = body != NULL && strstr(headers, "Content-Length:") == NULL
                             ? scratch_printf("Content-Length: %zu\r\n", strlen(body))
                             : "";
    const char *request =
        scratch_printf("%s %s HTTP/1.1\r\n%s%s%s\r\n%s", body != NULL ? "POST" : "GET", target,
                       host, length, headers, body != NULL ? body : "");
    assert_int_equal(send(connection, request, strlen(request), MSG_NOSIGNAL), strlen(request));
    return connection;
}

static void release_json(void *value)
{
    json_decref(value);
}

struct response http_receive(int connection)
{
    GString *text = g_string_new(NULL);
    char piece[65536];
    /* civetweb would wait for the rest of a body that it has refused. */
    shutdown(connection, SHUT_WR);
    for (ssize_t count; (count = read(connection, piece, sizeof piece)) > 0;) {
        g_string_append_len(text, piece, count);
    }
    close(connection);
    size_t length = text->len;
    char *head = scratch_keep(g_string_free(text, FALSE), g_free);
    char *end = strstr(head, "\r\n\r\n");
    if (end == NULL || !g_str_has_prefix(head, "HTTP/1.1 ")) {
        test_fail("this is no HTTP reply: %s", head);
    }
    end[2] = '\0';
    struct response response = {
        .status = (int)g_ascii_strtoll(head + strlen("HTTP/1.1 "), NULL, 10),
        .head = head,
        .body = end + 4,
        .length = length - (end + 4 - head),
    };
    response.json = scratch_keep(json_loadb(response.body, response.length, 0, NULL), release_json);
    return response;
}

struct response http_expect(int status, const struct daemon *daemon, const char *target,
                            const char *headers, const char *body)
{
    struct response response = http_receive(http_send(daemon, target, headers, body));
    if (response.status != status) {
        test_fail("%s gave %d, not %d: %.300s", target, response.status, status, response.body);
    }
    return response;
}

const char *http_header(struct response response, const char *name)
{
    const char *line = strstr(response.head, scratch_printf("\r\n%s: ", name));
    const char *value = line != NULL ? line + strlen(name) + 4 : NULL;
    return value != NULL ? scratch_printf("%.*s", (int)strcspn(value, "\r"), value) : NULL;
}

const char *http_token(const struct daemon *daemon)
{
    return g_strchomp(scratch_read(scratch_printf("%s/admin.token", daemon->directory), NULL));
}

const char *http_bearer(const struct daemon *daemon)
{
    return scratch_printf("Authorization: Bearer %s\r\n", http_token(daemon));
}

struct response api_expect(int status, const struct daemon *daemon, const char *route,
                           const char *body)
{
    struct response response =
        http_expect(status, daemon, scratch_printf(API_PREFIX "%s", route), http_bearer(daemon),
                    body != NULL ? g_strdelimit(scratch_printf("%s", body), "'", '"') : NULL);
    if (status == 200 && strcmp(http_header(response, "Content-Type"), "application/json") == 0) {
        openapi_check_reply(route, body != NULL, response.json);
    }
    return response;
}

json_t *api_json(const struct daemon *daemon, const char *route, const char *body)
{
    return api_expect(200, daemon, route, body).json;
}
