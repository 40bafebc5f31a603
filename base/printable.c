#include "base/printable.h"

#include <glib.h>
#include <stdbool.h>

/* Unicode's Bidi_Control, with the line and paragraph separators that stand among them. */
static bool changes_layout(gunichar character)
{
    return character == 0x061c || character == 0x200e || character == 0x200f ||
           (character >= 0x2028 && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

static bool is_safe(gunichar character)
{
    return g_unichar_validate(character) && !g_unichar_iscntrl(character) &&
           !changes_layout(character);
}

char *printable_text(const char *bytes)
{
    GString *text = g_string_new(NULL);
    while (*bytes != '\0') {
        gunichar character = g_utf8_get_char_validated(bytes, -1);
        if (is_safe(character)) {
            g_string_append_unichar(text, character);
            bytes = g_utf8_next_char(bytes);
        } else {
            g_string_append_printf(text, "\\x%02x", (unsigned char)*bytes++);
        }
    }
    return g_string_free(text, FALSE);
}

char *printable_json(const char *json)
{
    GString *text = g_string_new(NULL);
    for (; *json != '\0'; json = g_utf8_next_char(json)) {
        gunichar character = g_utf8_get_char(json);
        if (character == '\n' || is_safe(character)) {
            g_string_append_unichar(text, character);
        } else {
            g_string_append_printf(text, "\\u%04x", character);
        }
    }
    return g_string_free(text, FALSE);
}
