/* One request to the API: reading its body and sending its one reply. */
#ifndef BANYAN_CONSOLE_REQUEST_H
#define BANYAN_CONSOLE_REQUEST_H

#include "console/console.h"
#include "console/wire.h"

enum http_status {
    HTTP_OK = 200,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONFLICT = 409,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_INTERNAL_ERROR = 500,
    HTTP_INSUFFICIENT_STORAGE = 507,
};

struct request {
    const struct console_services *services;
    struct mg_connection *connection;
    json_t *parameters;        /* checked: a handler can rely on their presence and types */
    char *path;                /* the parameter of that name, as bytes */
    GBytes *payload;           /* of a bundle that came in */
    GByteArray *reply_payload; /* a handler that sets it replies with a bundle */
    int status;                /* once the reply is sent */
};

void request_clear(struct request *request);

/* The whole body, or NULL if it is cut off or longer than `limit`. */
GBytes *request_read_body(struct request *request, size_t limit, GError **error);

/* Copies the body to a file without a name in the data directory. Returns it, or -1. */
int request_spool_body(struct request *request, GError **error);

void request_reply(struct request *request, const json_t *result);

/* Both reply with {error, code}. The second derives the status from the error's code. */
void request_refuse(struct request *request, enum http_status status, int code,
                    const char *message);
void request_fail(struct request *request, const GError *error);

#endif
