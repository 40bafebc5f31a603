/* The bytes of a file or of one version, in a form that a browser saves or draws but never runs. */
#include "base/log.h"
#include "console/files.h"
#include "console/routes.h"
#include "replica/survey/site.h"

#define PIECE_SIZE ((size_t)256 * 1024)

/* Either a version, which never changes, or a file, which must not while it is sent. */
struct source {
    struct site *site;
    const char *volume;
    const char *path; /* NULL for a version */
    struct found file;
    struct content content;
};

/* Images that are only pixels. SVG is not among them, because it can hold scripts. */
static const struct {
    size_t offset;
    const char *signature;
    const char *type;
} images[] = {
    {0, "\x89PNG\r\n\x1a\n", "image/png"},
    {0, "\xff\xd8\xff", "image/jpeg"},
    {0, "GIF87a", "image/gif"},
    {0, "GIF89a", "image/gif"},
    {8, "WEBPVP8", "image/webp"},
    {4, "ftypavif", "image/avif"},
};

static const char *type_of(const char *bytes, size_t length)
{
    for (size_t index = 0; index < G_N_ELEMENTS(images); index++) {
        size_t size = strlen(images[index].signature);
        if (length >= images[index].offset + size &&
            memcmp(bytes + images[index].offset, images[index].signature, size) == 0) {
            return images[index].type;
        }
    }
    /* Text can start with these letters too, but has no zeros where the header reserves them. */
    bool is_bitmap =
        length > 10 && memcmp(bytes, "BM", 2) == 0 && memcmp(bytes + 6, "\0\0\0", 4) == 0;
    return is_bitmap ? "image/bmp" : BYTES_TYPE;
}

static bool parse_hash(const char *text, struct hash *hash, GError **error)
{
    if (strlen(text) != 2 * sizeof *hash || text[strspn(text, "0123456789abcdef")] != '\0') {
        return error_set(error, EINVAL, "that is not a hash; send the one that a report gives");
    }
    for (size_t index = 0; index < sizeof *hash; index++) {
        hash->bytes[index] = (uint8_t)(g_ascii_xdigit_value(text[2 * index]) << 4 |
                                       g_ascii_xdigit_value(text[2 * index + 1]));
    }
    return true;
}

static bool find_file(const struct request *request, struct source *source, GError **error)
{
    struct volume_call call = {.site = source->site};
    if (!files_find_root(request, &source->file, error)) {
        return false;
    }
    int code = volume_walk(&call, source->volume, source->path, &source->file);
    if (code == 0 && source->file.attributes.type != FILE_REGULAR) {
        code = source->file.attributes.type == FILE_DIRECTORY ? EISDIR : EINVAL;
    }
    source->content.size = source->file.attributes.size;
    return code == 0 || files_fail(error, code, source->path);
}

static bool find_source(const struct request *request, struct source *source, GError **error)
{
    const char *hash = wire_text(request->parameters, "hash");
    bool has_size = json_object_get(request->parameters, "size") != NULL;
    *source = (struct source){
        .site = request->services->site,
        .volume = wire_text(request->parameters, "volume"),
        .path = request->path,
        .content.size = wire_number(request->parameters, "size"),
    };
    if ((hash != NULL) != has_size || has_size == (source->path != NULL)) {
        return error_set(error, EINVAL,
                         "it is unclear what to read; send either 'path', or 'hash' and 'size'");
    }
    return hash != NULL ? parse_hash(hash, &source->content.root, error)
                        : find_file(request, source, error);
}

static bool read_piece(const struct source *source, uint64_t offset, void *buffer, size_t count,
                       GError **error)
{
    if (source->path == NULL) {
        return survey_read(source->site, source->volume, &source->content, offset, buffer, count,
                           error);
    }
    struct volume_call call = {.site = source->site};
    struct attributes now;
    size_t got = count;
    int code = volume_read(&call, source->file.handle, offset, buffer, &got, &now);
    if (code == 0 && (got != count || now.mtime != source->file.attributes.mtime)) {
        code = ESTALE;
    }
    return code == 0 || files_fail(error, code, source->path);
}

/* RFC 6266. The escapes keep a name from ending the header. */
static void add_disposition(struct request *request)
{
    const char *given = wire_text(request->parameters, "name");
    const char *path = given != NULL ? given : wire_text(request->parameters, "path");
    g_autofree char *name = g_path_get_basename(path != NULL ? path : "version");
    g_autofree char *escaped = g_uri_escape_string(name, NULL, FALSE);
    request_add_header(request, "Content-Disposition: attachment; filename*=UTF-8''%s", escaped);
}

/* A failure after the head cuts the body short of its length, which every client notices. */
static void send_rest(struct request *request, const struct source *source, char *piece,
                      uint64_t length)
{
    g_autoptr(GError) error = NULL;
    for (uint64_t offset = 0; request_write(request, piece, MIN(length - offset, PIECE_SIZE));) {
        offset += PIECE_SIZE;
        if (offset >= length) {
            return;
        }
        if (!read_piece(source, offset, piece, MIN(length - offset, PIECE_SIZE), &error)) {
            log_warning("console: a download was cut off: %s", error->message);
            return;
        }
    }
}

json_t *route_content(struct request *request, GError **error)
{
    struct source source;
    if (!find_source(request, &source, error)) {
        return NULL;
    }
    uint64_t length = source.content.size;
    if (json_object_get(request->parameters, "limit") != NULL) {
        length = MIN(length, (uint64_t)wire_number(request->parameters, "limit"));
    }
    g_autofree char *piece = g_malloc(PIECE_SIZE);
    size_t count = MIN(length, PIECE_SIZE);
    if (!read_piece(&source, 0, piece, count, error)) {
        return NULL;
    }
    add_disposition(request);
    struct reply reply = {HTTP_OK, type_of(piece, count), .length = length};
    if (request_send_head(request, &reply)) {
        send_rest(request, &source, piece, length);
    }
    return NULL;
}
