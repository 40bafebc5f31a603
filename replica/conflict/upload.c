#include "replica/conflict/upload.h"

#include "base/file.h"
#include "replica/store/content.h"

#include <sys/stat.h>

#define CHUNK_BYTES ((size_t)4 << 20)

/* A rollback between two chunks takes the first one's blocks with it. */
static int store_chunk(struct site *site, uint64_t volume, struct content *content,
                       const void *bytes, size_t length)
{
    site_enter(site);
    struct store *store = site->store;
    struct draft *draft = draft_new(store, volume, content);
    int code = content_is_stored(store, content) ? 0 : EIO;
    if (code == 0 && length + draft_buffered_total(store) >= store_space(store).free_bytes) {
        code = ENOSPC;
    }
    if (code == 0) {
        draft_write(draft, content->size, bytes, length);
        code = draft_save(draft, false, content);
        site_resume(site);
    }
    if (code == 0) {
        blocks_hold(store, UPLOAD_HOLDER, &content->root);
    }
    draft_unref(draft);
    uint64_t ticket = 0;
    int failure = site_leave(site, &ticket);
    code = code != 0 ? code : failure;
    return code != 0 ? code : store_flush(store, ticket);
}

static bool finish(int code, GError **error)
{
    return code == 0 ||
           error_set(error, code, "cannot take the file in: %s; the conflict is as it was",
                     g_strerror(code));
}

void upload_begin(struct site *site)
{
    g_mutex_lock(&site->upload_lock);
}

bool upload_bytes(struct site *site, uint64_t volume, GBytes *bytes, struct content *content,
                  GError **error)
{
    size_t size = 0;
    const uint8_t *start = g_bytes_get_data(bytes, &size);
    int code = 0;
    for (*content = (struct content){0}; code == 0 && content->size < size;) {
        code = store_chunk(site, volume, content, start + content->size,
                           MIN(CHUNK_BYTES, size - content->size));
    }
    return finish(code, error);
}

bool upload_file(struct site *site, uint64_t volume, int descriptor, struct content *content,
                 GError **error)
{
    *content = (struct content){0};
    struct stat status = {0};
    int code = fstat(descriptor, &status) == 0 ? 0 : errno;
    uint8_t *bytes = g_malloc(MIN(CHUNK_BYTES, (uint64_t)status.st_size));
    while (code == 0 && content->size < (uint64_t)status.st_size) {
        size_t length = MIN(CHUNK_BYTES, (uint64_t)status.st_size - content->size);
        code = file_read_at(descriptor, bytes, length, content->size);
        code = code != 0 ? code : store_chunk(site, volume, content, bytes, length);
    }
    g_free(bytes);
    return finish(code, error);
}

void upload_end(struct site *site)
{
    blocks_release_holder(site->store, UPLOAD_HOLDER);
    g_mutex_unlock(&site->upload_lock);
}
