#include "console/request.h"

#include <civetweb.h>
#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define PIECE_SIZE (64 * 1024)

void request_clear(struct request *request)
{
    json_decref(request->parameters);
    g_free(request->path);
    g_clear_pointer(&request->payload, g_bytes_unref);
    g_clear_pointer(&request->reply_payload, g_byte_array_unref);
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
    if (mg_get_header(request->connection, "Transfer-Encoding") != NULL) {
        return error_set(error, EINVAL, "the request's body has no length; send Content-Length");
    }
    int64_t left = mg_get_request_info(request->connection)->content_length;
    if (left > 0 && (uint64_t)left > limit) {
        return too_large(limit, error);
    }
    if (left > 0 && mg_get_header(request->connection, "Expect") != NULL) {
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

static void send_reply(struct request *request, enum http_status status, const json_t *value,
                       const GByteArray *payload)
{
    g_autoptr(GString) line = wire_line(value);
    size_t payload_length = payload != NULL ? payload->len : 0;
    request->status = status;
    mg_printf(request->connection,
              "HTTP/1.1 %d %s\r\n"
              "Content-Type: %s\r\n"
              "Content-Length: %zu\r\n"
              "Cache-Control: no-store\r\n"
              "X-Content-Type-Options: nosniff\r\n"
              "%s"
              "Connection: close\r\n\r\n",
              status, mg_get_response_code_text(request->connection, status),
              payload != NULL ? BUNDLE_TYPE : "application/json", line->len + payload_length,
              status == HTTP_UNAUTHORIZED ? "WWW-Authenticate: Bearer\r\n" : "");
    if (strcmp(mg_get_request_info(request->connection)->request_method, "HEAD") == 0) {
        return;
    }
    mg_write(request->connection, line->str, line->len);
    if (payload_length > 0) {
        mg_write(request->connection, payload->data, payload_length);
    }
}

void request_reply(struct request *request, const json_t *result)
{
    send_reply(request, HTTP_OK, result, request->reply_payload);
}

void request_refuse(struct request *request, enum http_status status, int code, const char *message)
{
    g_autofree char *text = g_utf8_make_valid(message, -1);
    json_auto_t *refusal = json_pack("{s:s, s:s?}", "error", text, "code", strerrorname_np(code));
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
