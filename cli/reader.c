#include "cli/reader.h"

json_t *reader_find(const struct invocation *invocation, const char *place, GError **error)
{
    json_t *parameters = api_place(place, error);
    return parameters != NULL ? api_get(invocation, "files/lookup", parameters, error) : NULL;
}

static bool visit_page(const json_t *page, GBytes *payload, reader_visitor *visit, void *context,
                       GError **error)
{
    size_t offset = 0;
    size_t index = 0;
    json_t *entry = NULL;
    json_array_foreach (json_object_get(page, "entries"), index, entry) {
        g_autoptr(GBytes) content = NULL;
        if (json_object_get(entry, "length") != NULL) {
            content = g_bytes_new_from_bytes(payload, offset, wire_number(entry, "length"));
            offset += wire_number(entry, "length");
        }
        if (!visit(context, entry, content, error)) {
            return false;
        }
    }
    return true;
}

bool reader_list(const struct invocation *invocation, const json_t *directory, bool with_contents,
                 reader_visitor *visit, void *context, GError **error)
{
    json_auto_t *parameters = json_pack("{s:s, s:b}", "handle", wire_text(directory, "handle"),
                                        "contents", with_contents);
    do {
        g_autoptr(GBytes) payload = NULL;
        struct api_request request = {"files/list", json_incref(parameters),
                                      .reply_payload = &payload};
        json_auto_t *page = api_call(invocation->directory, &request, error);
        if (page == NULL || !visit_page(page, payload, visit, context, error)) {
            return false;
        }
        json_object_set(parameters, "cookie", json_object_get(page, "cookie"));
    } while (wire_text(parameters, "cookie") != NULL);
    return true;
}

bool reader_read(const struct invocation *invocation, const json_t *file, reader_sink *sink,
                 void *context, GError **error)
{
    json_int_t offset = 0;
    json_int_t size = 0;
    do {
        g_autoptr(GBytes) payload = NULL;
        json_t *parameters =
            json_pack("{s:s, s:I}", "handle", wire_text(file, "handle"), "offset", offset);
        struct api_request request = {"files/read", parameters, .reply_payload = &payload};
        json_auto_t *piece = api_call(invocation->directory, &request, error);
        if (piece == NULL) {
            return false;
        }
        size_t length = 0;
        const uint8_t *bytes = g_bytes_get_data(payload, &length);
        size = wire_number(piece, "size");
        offset = wire_number(piece, "offset");
        if (length > 0 && !sink(context, offset, bytes, length, error)) {
            return false;
        }
        offset += (json_int_t)length;
    } while (offset < size);
    return sink(context, size, NULL, 0, error);
}
