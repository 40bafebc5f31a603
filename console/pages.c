#include "console/pages.h"

#include <inttypes.h>
#include <xxhash.h>

#define PAGE_POLICY                                                                                \
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "                \
    "img-src 'self' blob:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; "          \
    "require-trusted-types-for 'script'"

static const char *const public_names[] = {
    PAGE_LOGIN, "login.js", "style/base.css", "icon.svg", NULL,
};

static const struct {
    const char *suffix;
    const char *type;
} types[] = {
    {".html", "text/html; charset=utf-8"},
    {".css", "text/css; charset=utf-8"},
    {".js", "text/javascript; charset=utf-8"},
    {".svg", "image/svg+xml"},
};

static const char *type_of(const char *name)
{
    for (size_t index = 0; index < G_N_ELEMENTS(types); index++) {
        if (g_str_has_suffix(name, types[index].suffix)) {
            return types[index].type;
        }
    }
    return BYTES_TYPE;
}

bool pages_is_public(const char *name)
{
    return g_strv_contains(public_names, name);
}

void pages_send(struct request *request, const char *name, enum http_status status)
{
    const struct page_file *file = page_files;
    while (file->name != NULL && strcmp(file->name, name) != 0) {
        file++;
    }
    if (file->name == NULL) {
        request_refuse(request, HTTP_NOT_FOUND, ENOENT,
                       "no such page; the API is under " API_PREFIX);
        return;
    }
    struct reply reply = {status, type_of(name), file->size, .policy = PAGE_POLICY};
    if (status == HTTP_OK) {
        g_autofree char *tag =
            g_strdup_printf("\"%016" PRIx64 "\"", XXH3_64bits(file->bytes, file->size));
        const char *cached = request_header(request, "If-None-Match");
        request_add_header(request, "ETag: %s", tag);
        reply.may_be_cached = true;
        reply.status = cached != NULL && strstr(cached, tag) != NULL ? HTTP_NOT_MODIFIED : HTTP_OK;
    }
    request_send(request, &reply, file->bytes);
}
