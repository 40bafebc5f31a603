#include "console/wire.h"

#include "base/spelling.h"
#include "base/text.h"

#include <string.h>

/* In the order of enum file_type. */
static const char *const type_names[] = {
    "file", "directory", "block-device", "character-device", "symlink", "socket", "fifo", NULL,
};

static int append_text(const char *text, size_t length, void *line)
{
    g_string_append_len(line, text, (gssize)length);
    return 0;
}

GString *wire_line(const json_t *value)
{
    GString *line = g_string_new(NULL);
    json_dump_callback(value, append_text, line, JSON_COMPACT | JSON_ENCODE_ANY);
    return g_string_append_c(line, '\n');
}

json_t *wire_split_bundle(GBytes *bundle, GBytes **payload)
{
    size_t size = 0;
    const char *bytes = g_bytes_get_data(bundle, &size);
    const char *newline = size == 0 ? NULL : memchr(bytes, '\n', size);
    size_t length = newline == NULL ? size : (size_t)(newline - bytes) + 1;
    *payload = g_bytes_new_from_bytes(bundle, length, size - length);
    return json_loadb(bytes, length, JSON_REJECT_DUPLICATES, NULL);
}

static bool is_device(enum file_type type)
{
    return type == FILE_BLOCK_DEVICE || type == FILE_CHARACTER_DEVICE;
}

json_t *wire_from_attributes(const struct attributes *attributes)
{
    json_t *entry = json_object();
    json_object_set_new(entry, "type", json_string(type_names[attributes->type - FILE_REGULAR]));
    json_object_set_new(entry, "mode", json_integer(attributes->mode));
    json_object_set_new(entry, "uid", json_integer(attributes->uid));
    json_object_set_new(entry, "gid", json_integer(attributes->gid));
    json_object_set_new(entry, "size", json_integer((json_int_t)attributes->size));
    json_object_set_new(entry, "links", json_integer(attributes->links));
    json_object_set_new(entry, "atime_ns", json_integer(attributes->atime));
    json_object_set_new(entry, "mtime_ns", json_integer(attributes->mtime));
    if (is_device(attributes->type)) {
        json_object_set_new(entry, "major", json_integer((uint32_t)(attributes->device >> 32)));
        json_object_set_new(entry, "minor", json_integer((uint32_t)attributes->device));
    }
    return entry;
}

static bool has_number(const json_t *entry, const char *key, int64_t minimum, int64_t maximum)
{
    int64_t number = wire_number(entry, key);
    return json_is_integer(json_object_get(entry, key)) && number >= minimum && number <= maximum;
}

bool wire_to_attributes(json_t *entry, struct attributes *attributes)
{
    const char *type_name = wire_text(entry, "type");
    int type = type_name == NULL ? -1 : spelling_find(type_names, type_name);
    *attributes = (struct attributes){
        .type = type + FILE_REGULAR,
        .mode = (uint32_t)wire_number(entry, "mode"),
        .uid = (uint32_t)wire_number(entry, "uid"),
        .gid = (uint32_t)wire_number(entry, "gid"),
        .size = wire_number(entry, "size"),
        .links = (uint32_t)wire_number(entry, "links"),
        .atime = wire_number(entry, "atime_ns"),
        .mtime = wire_number(entry, "mtime_ns"),
        .device = (uint64_t)wire_number(entry, "major") << 32 | wire_number(entry, "minor"),
    };
    return type >= 0 && has_number(entry, "mode", 0, 07777) &&
           has_number(entry, "uid", 0, UINT32_MAX) && has_number(entry, "gid", 0, UINT32_MAX) &&
           has_number(entry, "size", 0, INT64_MAX) &&
           has_number(entry, "atime_ns", INT64_MIN, INT64_MAX) &&
           has_number(entry, "mtime_ns", INT64_MIN, INT64_MAX) &&
           (!is_device(attributes->type) || (has_number(entry, "major", 0, UINT32_MAX) &&
                                             has_number(entry, "minor", 0, UINT32_MAX)));
}

json_t *wire_from_name(const char *bytes)
{
    g_autofree char *text = text_escape(bytes);
    return json_string(text);
}

char *wire_to_name(const json_t *value)
{
    return json_is_string(value) ? text_unescape(json_string_value(value)) : NULL;
}

json_t *wire_from_error(int code, const char *message)
{
    g_autofree char *text = g_utf8_make_valid(message, -1);
    return json_pack("{s:s, s:s?}", "error", text, "code", strerrorname_np(code));
}

const char *wire_text(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

int64_t wire_number(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

bool wire_flag(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}
