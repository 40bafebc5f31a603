#include "base/text.h"

#include "base/environment.h"

#include <glib.h>
#include <time.h>

char *text_escape(const char *bytes)
{
    GString *text = g_string_new(NULL);
    while (*bytes != '\0') {
        const char *valid_end = NULL;
        g_utf8_validate(bytes, -1, &valid_end);
        for (; bytes < valid_end; bytes++) {
            if (*bytes == '\\') {
                g_string_append_c(text, '\\');
            }
            g_string_append_c(text, *bytes);
        }
        if (*bytes != '\0') {
            g_string_append_printf(text, "\\x%02x", (unsigned char)*bytes++);
        }
    }
    return g_string_free(text, FALSE);
}

/* The byte that a leading \xNN stands for, or 0. text_escape writes only those above ASCII. */
static int escaped_byte(const char *text)
{
    if (text[0] != '\\' || text[1] != 'x' || g_ascii_xdigit_value(text[2]) < 8 ||
        !g_ascii_isxdigit(text[3])) {
        return 0;
    }
    return g_ascii_xdigit_value(text[2]) * 16 + g_ascii_xdigit_value(text[3]);
}

char *text_unescape(const char *text)
{
    GString *bytes = g_string_new(NULL);
    while (*text != '\0') {
        int byte = escaped_byte(text);
        if (byte != 0) {
            g_string_append_c(bytes, (char)byte);
            text += 4;
        } else {
            g_string_append_c(bytes, *text);
            text += text[0] == '\\' && text[1] == '\\' ? 2 : 1;
        }
    }
    return g_string_free(bytes, FALSE);
}

char *text_from_time(int64_t time)
{
    int64_t fraction = (time % SECOND + SECOND) % SECOND;
    time_t seconds = time / SECOND - (time % SECOND < 0);
    struct tm parts;
    gmtime_r(&seconds, &parts);
    return g_strdup_printf("%04d-%02d-%02dT%02d:%02d:%02d.%06dZ", parts.tm_year + 1900,
                           parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min,
                           parts.tm_sec, (int)(fraction / 1000));
}
