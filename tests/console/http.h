/* HTTP requests to a daemon's console, byte for byte. Replies last until the test ends. */
#ifndef BANYAN_TESTS_CONSOLE_HTTP_H
#define BANYAN_TESTS_CONSOLE_HTTP_H

#include "tests/support/harness.h"

struct response {
    int status;
    const char *head;
    const char *body; /* with a NUL after it */
    size_t length;
    json_t *json; /* NULL if the body is not JSON */
};

/*
 * `headers` are whole lines with their CRLF; a Host is added unless they have one. A `body` makes
 * it a POST. This one returns the connection, for http_receive, which closes it.
 */
int http_send(const struct daemon *daemon, const char *target, const char *headers,
              const char *body);
struct response http_receive(int connection);

/* Both steps. Fails the test on another status. */
struct response http_expect(int status, const struct daemon *daemon, const char *target,
                            const char *headers, const char *body);

/* The value of a header, or NULL. */
const char *http_header(struct response response, const char *name);

const char *http_token(const struct daemon *daemon);

/* The Authorization line with that token. */
const char *http_bearer(const struct daemon *daemon);

/* A route of the API, with the token. A JSON reply must fit the OpenAPI file. In `body`, ' stands
 * for ". */
struct response api_expect(int status, const struct daemon *daemon, const char *route,
                           const char *body);

/* These must succeed, and return the reply. */
#define api_get(daemon, ...) api_json((daemon), scratch_printf(__VA_ARGS__), NULL)
#define api_post(daemon, route, ...) api_json((daemon), (route), scratch_printf(__VA_ARGS__))
json_t *api_json(const struct daemon *daemon, const char *route, const char *body);

#endif
