#include "cli/batch.h"

#define ENTRY_TEXT_SIZE 256
#define EXTENT_TEXT_SIZE 32
#define ENTRIES_MAX 1024

/* JSON spells a control character in six bytes. */
#define ESCAPE_FACTOR 6

void batch_init(struct batch *batch, const char *directory, json_t *place)
{
    g_autofree char *transfer = g_uuid_string_random();
    *batch = (struct batch){
        .directory = directory,
        .parameters = api_with(place, "transfer", transfer),
        .entries = json_array(),
        .payload = g_byte_array_new(),
    };
}

void batch_clear(struct batch *batch)
{
    json_decref(batch->parameters);
    json_decref(batch->entries);
    json_decref(batch->open_entry);
    g_byte_array_unref(batch->payload);
}

bool batch_send(struct batch *batch, GError **error)
{
    if (json_array_size(batch->entries) == 0) {
        return true;
    }
    json_object_set(batch->parameters, "entries", batch->entries);
    struct api_request request = {"files/write", json_incref(batch->parameters), .changes = true,
                                  .payload = batch->payload};
    json_auto_t *reply = api_call(batch->directory, &request, error);
    json_array_clear(batch->entries);
    g_byte_array_set_size(batch->payload, 0);
    batch->text_size = 0;
    batch->open_start = 0;
    return reply != NULL;
}

static bool is_full(const struct batch *batch)
{
    return batch->payload->len + batch->text_size >= BUNDLE_TARGET_SIZE ||
           json_array_size(batch->entries) >= ENTRIES_MAX;
}

bool batch_add(struct batch *batch, json_t *entry, GError **error)
{
    size_t names = json_string_length(json_object_get(entry, "path")) +
                   json_string_length(json_object_get(entry, "link")) +
                   json_string_length(json_object_get(entry, "target"));
    batch->text_size += ENTRY_TEXT_SIZE + ESCAPE_FACTOR * names;
    json_array_append_new(batch->entries, entry);
    return !is_full(batch) || batch_send(batch, error);
}

void batch_open_file(struct batch *batch, json_t *entry)
{
    json_object_set_new(entry, "extents", json_array());
    batch->open_entry = entry;
    batch->open_start = batch->payload->len;
}

/* The daemon keeps the parts under a staging name until the last. */
static bool send_part(struct batch *batch, GError **error)
{
    json_t *part = json_copy(batch->open_entry);
    json_object_set_new(part, "more", json_true());
    json_array_append_new(batch->entries, part);
    json_object_set_new(batch->open_entry, "continued", json_true());
    json_object_set_new(batch->open_entry, "extents", json_array());
    return batch_send(batch, error);
}

bool batch_add_bytes(struct batch *batch, uint64_t offset, const void *bytes, size_t length,
                     GError **error)
{
    if (is_full(batch) && !send_part(batch, error)) {
        return false;
    }
    json_array_append_new(json_object_get(batch->open_entry, "extents"),
                          json_pack("[II]", (json_int_t)offset, (json_int_t)length));
    g_byte_array_append(batch->payload, bytes, length);
    batch->text_size += EXTENT_TEXT_SIZE;
    return true;
}

bool batch_close_file(struct batch *batch, uint64_t size, GError **error)
{
    json_object_set_new(batch->open_entry, "size", json_integer((json_int_t)size));
    return batch_add(batch, g_steal_pointer(&batch->open_entry), error);
}

void batch_abandon_file(struct batch *batch)
{
    json_auto_t *entry = g_steal_pointer(&batch->open_entry);
    g_byte_array_set_size(batch->payload, batch->open_start);
    if (wire_flag(entry, "continued")) {
        json_object_del(entry, "extents");
        json_object_set_new(entry, "abandon", json_true());
        json_array_append(batch->entries, entry);
    }
}
