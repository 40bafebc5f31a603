#include "base/decode.h"

#include <stdio.h>
#include <string.h>

#define TEXT_FILE_MAX ((size_t)1 << 20)
#define BYTE_ORDER_MARK 0xfeff
#define ZERO_WIDTH_SPACE 0x200b
#define DOS_END_OF_FILE 0x1a

static GString *read_bytes(const char *path, GError **error)
{
    FILE *file = fopen(path, "re");
    GString *bytes = g_string_sized_new(TEXT_FILE_MAX + 1);
    int code = file == NULL ? errno : 0;
    if (file != NULL) {
        g_string_set_size(bytes, fread(bytes->str, 1, TEXT_FILE_MAX + 1, file));
        code = ferror(file) ? errno : 0;
        (void)fclose(file);
    }
    if (code == 0 && bytes->len > TEXT_FILE_MAX) {
        code = EFBIG;
    }
    if (code != 0) {
        error_set(error, code, "cannot read %s: %s; it must be a readable text file of up to 1 MiB",
                  path, g_strerror(code));
        g_string_free(bytes, TRUE);
        return NULL;
    }
    return bytes;
}

/* Without a byte-order mark, the zeros beside a first ASCII character tell the encoding. */
static const char *wide_encoding(const unsigned char *start, size_t size)
{
    if (size < 2) {
        return NULL;
    }
    bool little_endian = (start[0] == 0xff && start[1] == 0xfe) || (start[0] != 0 && start[1] == 0);
    if (little_endian) {
        return size >= 4 && start[2] == 0 && start[3] == 0 ? "UTF-32LE" : "UTF-16LE";
    }
    if (start[0] == 0) {
        return start[1] == 0 ? "UTF-32BE" : "UTF-16BE";
    }
    return start[0] == 0xfe && start[1] == 0xff ? "UTF-16BE" : NULL;
}

char **decode_file(const char *path, GError **error)
{
    g_autoptr(GString) bytes = read_bytes(path, error);
    if (bytes == NULL) {
        return NULL;
    }
    g_autoptr(GBytes) content = g_bytes_new_static(bytes->str, bytes->len);
    return decode_bytes(content, path, error);
}

char **decode_bytes(GBytes *bytes, const char *name, GError **error)
{
    gsize length = g_bytes_get_size(bytes);
    const char *start = length > 0 ? g_bytes_get_data(bytes, NULL) : "";
    const char *encoding = wide_encoding((const unsigned char *)start, length);
    g_autofree char *text =
        encoding == NULL ? g_strndup(start, length)
                         : g_convert(start, (gssize)length, "UTF-8", encoding, NULL, &length, NULL);
    if (text == NULL || strlen(text) != length) {
        error_set(error, EILSEQ, "%s is not text, or mixes encodings; save it as UTF-8", name);
        return NULL;
    }

    g_autoptr(GString) unified = g_string_new(text);
    g_string_replace(unified, "\r\n", "\n", 0);
    char **lines = g_strsplit_set(unified->str, "\r\n", -1);
    for (char **line = lines; *line != NULL; line++) {
        decode_trim(*line);
    }
    return lines;
}

static bool is_blank(gunichar character)
{
    return character == BYTE_ORDER_MARK || character == ZERO_WIDTH_SPACE ||
           character == DOS_END_OF_FILE ||
           (g_unichar_validate(character) && g_unichar_isspace(character));
}

char *decode_trim(char *text)
{
    const char *start = text;
    while (*start != '\0' && is_blank(g_utf8_get_char_validated(start, -1))) {
        start = g_utf8_next_char(start);
    }
    const char *end = start + strlen(start);
    for (const char *last; (last = g_utf8_find_prev_char(start, end)) != NULL; end = last) {
        if (g_utf8_next_char(last) != end || !is_blank(g_utf8_get_char_validated(last, -1))) {
            break;
        }
    }
    memmove(text, start, end - start);
    text[end - start] = '\0';
    return text;
}

char *decode_unquote(char *text)
{
    static const char *const pairs[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}, {"\u201e", "\u201c"},
    };
    size_t length = strlen(decode_trim(text));
    for (size_t index = 0; index < G_N_ELEMENTS(pairs); index++) {
        size_t width = strlen(pairs[index][0]);
        if (length >= 2 * width && g_str_has_prefix(text, pairs[index][0]) &&
            g_str_has_suffix(text, pairs[index][1])) {
            text[length - width] = '\0';
            memset(text, ' ', width);
            return decode_trim(text);
        }
    }
    return text;
}
