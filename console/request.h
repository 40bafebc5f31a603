/* One request to the console: reading its body and sending its one reply. */
#ifndef BANYAN_CONSOLE_REQUEST_H
#define BANYAN_CONSOLE_REQUEST_H

#include "console/console.h"
#include "console/wire.h"

#include <stdatomic.h>

#define BYTES_TYPE "application/octet-stream"

enum http_status {
    HTTP_OK = 200,
    HTTP_SEE_OTHER = 303,
    HTTP_NOT_MODIFIED = 304,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONFLICT = 409,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_TOO_MANY_REQUESTS = 429,
    HTTP_INTERNAL_ERROR = 500,
    HTTP_INSUFFICIENT_STORAGE = 507,
};

struct request {
    const struct console_services *services;
    struct log_index *index;
    struct activity *activity;
    atomic_uint *actions; /* counts the POSTs that were run */
    struct access *access;
    const struct origin *origin;
    const char *url; /* console_url */
    struct mg_connection *connection;
    unsigned session;          /* its number; 0 if the request shows the token */
    json_t *parameters;        /* checked: a handler can rely on their presence and types */
    char *path;                /* the parameter of that name, as bytes */
    GBytes *payload;           /* of a bundle that came in */
    GByteArray *reply_payload; /* a handler that sets it replies with a bundle */
    GString *reply_headers;
    int status; /* once the reply is sent */
};

void request_clear(struct request *request);

const char *request_method(const struct request *request);

/* Whether the method is GET or HEAD. */
bool request_only_reads(const struct request *request);

/* These return NULL if there is none. */
const char *request_header(const struct request *request, const char *name);
const char *request_query(const struct request *request);

/* The whole body, or NULL if it is cut off or longer than `limit`. */
GBytes *request_read_body(struct request *request, size_t limit, GError **error);

/* Copies the body to a file without a name in the data directory. Returns it, or -1. */
int request_spool_body(struct request *request, GError **error);

/* Adds a "Name: value" line to the reply that is yet to be sent. */
void request_add_header(struct request *request, const char *format, ...) G_GNUC_PRINTF(2, 3);

struct reply {
    enum http_status status;
    const char *type;
    uint64_t length;
    const char *policy; /* for content security; NULL lets nothing run or load */
    bool may_be_cached; /* if the browser asks again each time */
};

/* Sends the head of a reply. Returns whether a body is wanted, for request_write to send. */
bool request_send_head(struct request *request, const struct reply *reply);

/* False if the client has gone, or the console is stopping. */
bool request_write(struct request *request, const void *bytes, size_t length);

/* Both of the above. */
void request_send(struct request *request, const struct reply *reply, const void *bytes);

void request_redirect(struct request *request, const char *location);
void request_reply(struct request *request, const json_t *result);

/* Both reply with {error, code}. The second derives the status from the error's code. */
void request_refuse(struct request *request, enum http_status status, int code,
                    const char *message);
void request_fail(struct request *request, const GError *error);

#endif
