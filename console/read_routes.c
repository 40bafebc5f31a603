/* Reading a volume in bounded pieces. A handle keeps a long read on one file through renames. */
#include "base/text.h"
#include "console/files.h"
#include "console/routes.h"
#include "replica/ids.h"

#include <inttypes.h>

#define PLAIN_HANDLE "%" PRIx64 "-%" PRIx64 "-%" PRIx32
#define PAGE_ENTRIES 1024
#define SMALL_FILE_SIZE ((size_t)256 * 1024)
#define READ_SIZE ((size_t)1 << 20)

static json_t *handle_to_json(struct handle handle)
{
    return handle.route == 0 ? json_sprintf(PLAIN_HANDLE, handle.volume, handle.id, handle.space)
                             : json_sprintf(PLAIN_HANDLE "-%" PRIx64 "-%" PRIx64, handle.volume,
                                            handle.id, handle.space, handle.mount, handle.route);
}

static bool parse_hexadecimal(const char *text, uint64_t maximum, uint64_t *number)
{
    return g_ascii_string_to_unsigned(text, 16, 0, maximum, number, NULL);
}

static bool handle_of(const struct request *request, struct handle *handle, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(wire_text(request->parameters, "handle"), "-", -1);
    uint64_t space = 0;
    bool is_grafted = g_strv_length(parts) == 5 &&
                      parse_hexadecimal(parts[3], UINT64_MAX, &handle->mount) &&
                      parse_hexadecimal(parts[4], UINT64_MAX, &handle->route);
    if ((g_strv_length(parts) != 3 && !is_grafted) ||
        !parse_hexadecimal(parts[0], UINT64_MAX, &handle->volume) ||
        !parse_hexadecimal(parts[1], UINT64_MAX, &handle->id) ||
        !parse_hexadecimal(parts[2], UINT32_MAX, &space)) {
        return error_set(error, EINVAL, "that is not a handle; get one from files/lookup");
    }
    handle->space = (uint32_t)space;
    return true;
}

static json_t *describe(struct volume_call *call, const char *name, const struct found *found)
{
    g_autofree char *mtime = text_from_time(found->attributes.mtime);
    g_autofree char *target = NULL;
    struct attributes attributes = ids_attributes_to_local(call->site, &found->attributes);
    json_t *entry = json_pack("{s:o}", "name", wire_from_name(name));
    json_object_update_new(entry, wire_from_attributes(&attributes));
    json_object_set_new(entry, "mtime", json_string(mtime));
    json_object_set_new(entry, "handle", handle_to_json(found->handle));
    json_object_set_new(entry, "fileid", json_integer((json_int_t)found->attributes.fileid));
    if (volume_is_graft(found->handle)) {
        json_object_set_new(entry, "graft", json_true());
    }
    if (found->attributes.type == FILE_SYMLINK &&
        volume_readlink(call, found->handle, &target, &attributes) == 0) {
        json_object_set_new(entry, "target", wire_from_name(target));
    }
    return entry;
}

json_t *route_file_lookup(struct request *request, GError **error)
{
    struct volume_call call = {.site = request->services->site};
    const char *volume = wire_text(request->parameters, "volume");
    struct found found;
    if (!files_find_root(request, &found, error)) {
        return NULL;
    }
    int code = volume_walk(&call, volume, request->path, &found);
    if (code != 0) {
        g_autofree char *place = g_strdup_printf("%s:%s", volume, request->path);
        files_fail(error, code, place);
        return NULL;
    }
    g_autofree char *name = g_path_get_basename(request->path);
    return describe(&call, name, &found);
}

/* Appends up to `count` bytes, or nothing on failure. */
static int append_bytes(struct volume_call *call, struct handle file, uint64_t offset, size_t count,
                        GByteArray *payload, struct attributes *attributes)
{
    size_t start = payload->len;
    g_byte_array_set_size(payload, start + count);
    int code = volume_read(call, file, offset, payload->data + start, &count, attributes);
    g_byte_array_set_size(payload, code == 0 ? start + count : start);
    return code;
}

struct listed {
    char name[VOLUME_NAME_MAX + 1];
    struct found found;
};

struct page {
    GArray *entries; /* of struct listed */
    bool contents;
    size_t content_bytes;
    uint64_t cookie;
};

static bool is_small_file(const struct attributes *attributes)
{
    return attributes->type == FILE_REGULAR && attributes->size <= SMALL_FILE_SIZE;
}

static bool add_to_page(void *context, const struct directory_entry *entry)
{
    struct page *page = context;
    if (page->entries->len == PAGE_ENTRIES || page->content_bytes >= BUNDLE_TARGET_SIZE) {
        return false;
    }
    page->cookie = entry->cookie;
    if (strcmp(entry->name, ".") == 0 || strcmp(entry->name, "..") == 0) {
        return true;
    }
    struct listed listed = {0};
    g_strlcpy(listed.name, entry->name, sizeof listed.name);
    if (entry->found != NULL) {
        listed.found = *entry->found;
    }
    if (page->contents && is_small_file(&listed.found.attributes)) {
        page->content_bytes += listed.found.attributes.size;
    }
    g_array_append_val(page->entries, listed);
    return true;
}

/* A file that has changed or cannot be read is left to files/read, which reports why. */
static void attach_content(struct volume_call *call, const struct found *found, json_t *entry,
                           GByteArray *payload)
{
    size_t start = payload->len;
    struct attributes now;
    if (append_bytes(call, found->handle, 0, found->attributes.size, payload, &now) == 0 &&
        now.ctime == found->attributes.ctime && payload->len - start == now.size) {
        json_object_set_new(entry, "length", json_integer((json_int_t)now.size));
    } else {
        g_byte_array_set_size(payload, start);
    }
}

static int describe_page(struct request *request, struct handle directory, const struct page *page,
                         json_t *entries)
{
    struct volume_call call = {.site = request->services->site};
    for (guint index = 0; index < page->entries->len; index++) {
        struct listed *listed = &g_array_index(page->entries, struct listed, index);
        struct attributes parent;
        int code = listed->found.attributes.type != 0
                       ? 0
                       : volume_lookup(&call, directory, listed->name, &listed->found, &parent);
        if (code != 0) {
            return code;
        }
        json_t *entry = describe(&call, listed->name, &listed->found);
        if (page->contents && is_small_file(&listed->found.attributes)) {
            attach_content(&call, &listed->found, entry, request->reply_payload);
        }
        json_array_append_new(entries, entry);
    }
    return 0;
}

json_t *route_file_list(struct request *request, GError **error)
{
    struct volume_call call = {.site = request->services->site};
    const char *cookie = wire_text(request->parameters, "cookie");
    g_autoptr(GArray) listed = g_array_new(FALSE, FALSE, sizeof(struct listed));
    struct page page = {.entries = listed, .contents = wire_flag(request->parameters, "contents")};
    struct handle directory = {0};
    if (!handle_of(request, &directory, error)) {
        return NULL;
    }
    if (cookie != NULL && !parse_hexadecimal(cookie, UINT64_MAX, &page.cookie)) {
        error_set(error, EINVAL, "that is not a cookie; send the one from the page before");
        return NULL;
    }
    if (page.contents) {
        request->reply_payload = g_byte_array_sized_new(1);
    }

    bool end = false;
    struct attributes attributes;
    json_auto_t *entries = json_array();
    int code =
        volume_readdir(&call, directory, page.cookie, true, add_to_page, &page, &end, &attributes);
    if (code == 0) {
        code = describe_page(request, directory, &page, entries);
    }
    if (code != 0) {
        files_fail(error, code, NULL);
        return NULL;
    }
    return json_pack("{s:O, s:o}", "entries", entries, "cookie",
                     end ? json_null() : json_sprintf("%" PRIx64, page.cookie));
}

json_t *route_file_read(struct request *request, GError **error)
{
    struct volume_call call = {.site = request->services->site};
    struct handle file = {0};
    if (!handle_of(request, &file, error)) {
        return NULL;
    }
    uint64_t offset = 0;
    struct attributes attributes;
    request->reply_payload = g_byte_array_new();
    int code = volume_seek_data(&call, file, wire_number(request->parameters, "offset"), &offset);
    if (code == 0) {
        code = append_bytes(&call, file, offset, READ_SIZE, request->reply_payload, &attributes);
    }
    if (code != 0) {
        files_fail(error, code, NULL);
        return NULL;
    }
    return json_pack("{s:I, s:I, s:I}", "offset", (json_int_t)offset, "length",
                     (json_int_t)request->reply_payload->len, "size", (json_int_t)attributes.size);
}
