#include "resolvers/builtin/form.h"

#include "resolvers/builtin/encoding.h"

#include <string.h>

/* Bell, backspace, tab, line ends, form feed, DOS's end of file and escape occur in text. */
#define BINARY_CONTROLS                                                                            \
    "\x01\x02\x03\x04\x05\x06\x0e\x0f\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1c\x1d\x1e\x1f"

static const char lf[] = "\n";
static const char crlf[] = "\r\n";
static const char cr[] = "\r";
static const char mixed[] = "mixed";

/* One of the four above, or NULL for a text without any. */
static const char *line_end_of(const char *text)
{
    const char *found = NULL;
    for (const char *next = text; *next != '\0'; next++) {
        if (*next == '\n') {
            const char *end = next > text && next[-1] == '\r' ? crlf : lf;
            found = found == NULL || found == end ? end : mixed;
        }
    }
    return found == NULL && strchr(text, '\r') != NULL ? cr : found;
}

static void unify_line_ends(char *text, const char *line_end)
{
    char *out = text;
    for (const char *next = text; *next != '\0'; next++) {
        if (line_end == cr && *next == '\r') {
            *out++ = '\n';
        } else if (line_end != crlf || next[0] != '\r' || next[1] != '\n') {
            *out++ = *next;
        }
    }
    *out = '\0';
}

static bool merge_line_ends(char *texts[VERSION_COUNT], struct form *form, GError **error)
{
    const char *ends[VERSION_COUNT];
    bool any_mixed = false;
    bool any_cr = false;
    bool any_lf = false;
    for (int version = 0; version < VERSION_COUNT; version++) {
        ends[version] = line_end_of(texts[version]);
        any_mixed |= ends[version] == mixed;
        any_cr |= ends[version] == cr;
        any_lf |= ends[version] != cr && ends[version] != NULL;
    }
    if (any_cr && any_lf) {
        return decline(error, "one version ends its lines with CR alone, and another does not");
    }
    form->line_end = any_mixed ? NULL : pick_changed(ends[BASE], ends[FIRST], ends[SECOND]);
    for (int version = 0; version < VERSION_COUNT && !any_mixed; version++) {
        unify_line_ends(texts[version], ends[version]);
    }
    return true;
}

static bool complete_last_line(char **text)
{
    if (**text == '\0' || g_str_has_suffix(*text, "\n")) {
        return false;
    }
    char *whole = g_strconcat(*text, "\n", NULL);
    g_free(*text);
    *text = whole;
    return true;
}

/* No file says which code page it is in, so its bytes cannot join Unicode text. */
static bool mixes_character_sets(char *const texts[VERSION_COUNT],
                                 const struct encoding *const encodings[VERSION_COUNT],
                                 enum form_rule rules)
{
    bool code_page = false;
    bool unicode = false;
    for (int side = FIRST; side <= SECOND; side++) {
        if (!g_utf8_validate(texts[side], -1, NULL)) {
            code_page = true;
        } else if (encodings[side] != NULL && encodings[side] != encoding_plain) {
            unicode = true;
        } else if ((rules & FORM_ANY_BYTES) == 0) {
            unicode |= !g_str_is_ascii(texts[side]);
        }
    }
    return code_page && unicode;
}

static bool merge_encodings(const struct encoding *const encodings[VERSION_COUNT],
                            struct form *form, GError **error)
{
    const struct encoding *base = encodings[BASE];
    const struct encoding *first = encodings[FIRST] != NULL ? encodings[FIRST] : base;
    const struct encoding *second = encodings[SECOND] != NULL ? encodings[SECOND] : base;
    if (first != base && second != base && first != second) {
        return decline(error, "the sides were saved in different encodings");
    }
    form->encoding = first == base ? second : first;
    form->encoding = form->encoding != NULL ? form->encoding : encoding_plain;
    return true;
}

bool form_decode(GBytes *const versions[VERSION_COUNT], enum form_rule rules,
                 char *texts[VERSION_COUNT], struct form *form, GError **error)
{
    const struct encoding *encodings[VERSION_COUNT] = {0};
    for (int version = 0; version < VERSION_COUNT; version++) {
        bool empty = versions[version] == NULL || g_bytes_get_size(versions[version]) == 0;
        texts[version] =
            empty ? g_strdup("") : encoding_decode(versions[version], &encodings[version]);
        bool any_bytes = (rules & FORM_ANY_BYTES) != 0 && encodings[version] == encoding_plain;
        if (texts[version] == NULL ||
            (!any_bytes && strpbrk(texts[version], BINARY_CONTROLS) != NULL)) {
            return decline(error, "a version is not text");
        }
    }
    if (mixes_character_sets(texts, encodings, rules)) {
        return decline(error, "one side is Unicode, and the other is in a legacy code page");
    }
    if (!merge_encodings(encodings, form, error) || !merge_line_ends(texts, form, error)) {
        return false;
    }
    bool completed[VERSION_COUNT] = {0};
    for (int version = 0; version < VERSION_COUNT; version++) {
        completed[version] = (rules & FORM_WHOLE_LINES) != 0 && complete_last_line(&texts[version]);
    }
    form->drops_last_end = completed[FIRST] && completed[SECOND];
    return true;
}

GBytes *form_encode(const char *text, const struct form *form, GError **error)
{
    g_autoptr(GString) out = g_string_sized_new(strlen(text));
    for (const char *next = text; *next != '\0'; next++) {
        bool dropped = form->drops_last_end && (strcmp(next, lf) == 0 || strcmp(next, crlf) == 0);
        if (dropped) {
            break;
        }
        if (*next == '\n' && form->line_end != NULL) {
            g_string_append(out, form->line_end);
        } else {
            g_string_append_c(out, *next);
        }
    }
    GBytes *bytes = encoding_encode(out->str, form->encoding);
    return bytes != NULL ? bytes : decline(error, "the result does not fit the file's encoding");
}
