#include "console/request.h"

#include <civetweb.h>
#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define PIECE_SIZE (64 * 1024)
#define INERT_POLICY "sandbox; default-src 'none'; frame-ancestors 'none'"

void request_clear(struct request *request)
{
    json_decref(request->parameters);
    g_free(request->path);
    g_clear_pointer(&request->payload, g_bytes_unref);
    g_clear_pointer(&request->reply_payload, g_byte_array_unref);
    if (request->reply_headers != NULL) {
        g_string_free(request->reply_headers, TRUE);
    }
}

const char *request_method(const struct request *request)
{
    return mg_get_request_info(request->connection)->request_method;
}

bool request_only_reads(const struct request *request)
{
    const char *method = request_method(request);
    return strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
}

const char *request_header(const struct request *request, const char *name)
{
    return mg_get_header(request->connection, name);
}

const char *request_query(const struct request *request)
{
    return mg_get_request_info(request->connection)->query_string;
}

typedef bool body_consumer(void *context, const void *bytes, size_t length, GError **error);

static bool too_large(uint64_t limit, GError **error)
{
    return error_set(error, EMSGSIZE,
                     "the request's body is too large; send at most %" G_GUINT64_FORMAT " bytes",
                     limit);
}

/* civetweb cannot tell the end of a body without a length from a lost connection. */
static bool consume_body(struct request *request, uint64_t limit, body_consumer *consume,
                         void *context, GError **error)
{
    if (request_header(request, "Transfer-Encoding") != NULL) {
        return error_set(error, EINVAL, "the request's body has no length; send Content-Length");
    }
    int64_t left = mg_get_request_info(request->connection)->content_length;
    if (left > 0 && (uint64_t)left > limit) {
        return too_large(limit, error);
    }
    if (left > 0 && request_header(request, "Expect") != NULL) {
        mg_printf(request->connection, "HTTP/1.1 100 Continue\r\n\r\n");
    }
    char piece[PIECE_SIZE];
    while (left > 0) {
        int count = mg_read(request->connection, piece, MIN(left, PIECE_SIZE));
        if (count <= 0) {
            return error_set(error, EINVAL, "the request's body was cut off; send it again");
        }
        if (!consume(context, piece, count, error)) {
            return false;
        }
        left -= count;
    }
    return true;
}

static bool keep_in_memory(void *body, const void *bytes, size_t length,
                           GError **error G_GNUC_UNUSED)
{
    g_byte_array_append(body, bytes, length);
    return true;
}

GBytes *request_read_body(struct request *request, size_t limit, GError **error)
{
    g_autoptr(GByteArray) body = g_byte_array_new();
    if (!consume_body(request, limit, keep_in_memory, body, error)) {
        return NULL;
    }
    return g_byte_array_free_to_bytes(g_steal_pointer(&body));
}

static bool cannot_spool(GError **error)
{
    return error_set(error, errno,
                     "cannot keep the file in the data directory: %s; make room there",
                     g_strerror(errno));
}

static bool keep_in_file(void *file, const void *bytes, size_t length, GError **error)
{
    errno = ENOSPC;
    return write(*(int *)file, bytes, length) == (ssize_t)length || cannot_spool(error);
}

int request_spool_body(struct request *request, GError **error)
{
    g_autofree char *path = g_build_filename(request->services->directory, "upload-XXXXXX", NULL);
    struct statvfs disk;
    int file = g_mkstemp_full(path, O_RDWR | O_CLOEXEC, 0600);
    if (file < 0) {
        cannot_spool(error);
        return -1;
    }
    /* The bytes are needed twice: here, and then in the store. */
    bool kept =
        unlink(path) == 0 && fstatvfs(file, &disk) == 0
            ? consume_body(request, disk.f_bavail * disk.f_frsize / 2, keep_in_file, &file, error)
            : cannot_spool(error);
    if (!kept) {
        close(file);
    }
    return kept ? file : -1;
}

void request_add_header(struct request *request, const char *format, ...)
{
    if (request->reply_headers == NULL) {
        request->reply_headers = g_string_new(NULL);
    }
    va_list arguments;
    va_start(arguments, format);
    g_string_append_vprintf(request->reply_headers, format, arguments);
    va_end(arguments);
    g_string_append(request->reply_headers, "\r\n");
}

bool request_send_head(struct request *request, const struct reply *reply)
{
    enum http_status status = reply->status;
    request->status = status;
    if (status == HTTP_UNAUTHORIZED) {
        request_add_header(request, "WWW-Authenticate: Bearer");
    }
    mg_printf(request->connection,
              "HTTP/1.1 %d %s\r\n"
              "Content-Type: %s\r\n"
              "Content-Length: %" G_GUINT64_FORMAT "\r\n"
              "Cache-Control: %s\r\n"
              "Content-Security-Policy: %s\r\n"
              "Cross-Origin-Resource-Policy: same-origin\r\n"
              "Referrer-Policy: same-origin\r\n"
              "X-Content-Type-Options: nosniff\r\n"
              "%s"
              "Connection: close\r\n\r\n",
              status, mg_get_response_code_text(request->connection, status), reply->type,
              reply->length, reply->may_be_cached ? "private, no-cache" : "no-store",
              reply->policy != NULL ? reply->policy : INERT_POLICY,
              request->reply_headers != NULL ? request->reply_headers->str : "");
    return status != HTTP_NOT_MODIFIED && strcmp(request_method(request), "HEAD") != 0;
}

bool request_write(struct request *request, const void *bytes, size_t length)
{
    return length == 0 || mg_write(request->connection, bytes, length) == (ssize_t)length;
}

void request_send(struct request *request, const struct reply *reply, const void *bytes)
{
    if (request_send_head(request, reply)) {
        request_write(request, bytes, reply->length);
    }
}

void request_redirect(struct request *request, const char *location)
{
    request_add_header(request, "Location: %s", location);
    request_send_head(request, &(struct reply){.status = HTTP_SEE_OTHER, .type = "text/plain"});
}

static void send_reply(struct request *request, enum http_status status, const json_t *value,
                       const GByteArray *payload)
{
    g_autoptr(GString) line = wire_line(value);
    struct reply reply = {
        .status = status,
        .type = payload != NULL ? BUNDLE_TYPE : "application/json",
        .length = line->len + (payload != NULL ? payload->len : 0),
    };
    if (request_send_head(request, &reply) && request_write(request, line->str, line->len) &&
        payload != NULL) {
        request_write(request, payload->data, payload->len);
    }
}

void request_reply(struct request *request, const json_t *result)
{
    send_reply(request, HTTP_OK, result, request->reply_payload);
}

void request_refuse(struct request *request, enum http_status status, int code, const char *message)
{
    json_auto_t *refusal = wire_from_error(code, message);
    send_reply(request, status, refusal, NULL);
}

static enum http_status status_for(int code)
{
    switch (code) {
    case EINVAL:
    case ENAMETOOLONG:
    case EOPNOTSUPP:
        return HTTP_BAD_REQUEST;
    case ENOENT:
    case ESTALE:
        return HTTP_NOT_FOUND;
    case EMSGSIZE:
        return HTTP_CONTENT_TOO_LARGE;
    case ENOSPC:
    case EDQUOT:
        return HTTP_INSUFFICIENT_STORAGE;
    case EIO:
        return HTTP_INTERNAL_ERROR;
    default:
        return HTTP_CONFLICT;
    }
}

void request_fail(struct request *request, const GError *error)
{
    request_refuse(request, status_for(error->code), error->code, error->message);
}
