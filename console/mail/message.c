#include "console/mail/message.h"

#include <inttypes.h>
#include <string.h>

#define ALPHANUMERIC G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS

/* RFC 5322, section 2.1.1. */
#define LINE_LENGTH_MAX 998
#define HEADER_TEXT_MAX 900

/* RFC 2047, section 2, and RFC 2045, section 6.8: both make lines of at most 76 characters. */
#define ENCODED_WORD_BYTES 39
#define BASE64_LINE_BYTES 57

void message_clear(struct message *message)
{
    g_free(message->subject);
    g_free(message->body);
}

static bool is_printable(gunichar character)
{
    return g_unichar_validate(character) && g_unichar_isprint(character) &&
           g_unichar_type(character) != G_UNICODE_LINE_SEPARATOR &&
           g_unichar_type(character) != G_UNICODE_PARAGRAPH_SEPARATOR;
}

char *message_spell(const char *bytes)
{
    GString *text = g_string_new(NULL);
    for (const char *next = bytes; *next != '\0';) {
        gunichar character = g_utf8_get_char_validated(next, -1);
        if (!is_printable(character)) {
            g_string_append_printf(text, "\\x%02x", (unsigned char)*next++);
            continue;
        }
        if (character == '\\') {
            g_string_append_c(text, '\\');
        }
        g_string_append_unichar(text, character);
        next = g_utf8_next_char(next);
    }
    return g_string_free(text, FALSE);
}

char *message_quote(const char *bytes)
{
    if (bytes[strspn(bytes, ALPHANUMERIC "./_-+,:@")] == '\0') {
        return g_strdup(bytes);
    }
    g_autofree char *spelled = message_spell(bytes);
    if (strcmp(spelled, bytes) == 0) {
        return g_shell_quote(bytes);
    }
    /* A shell without $'...' must find no quote in it either. */
    g_autoptr(GString) inner = g_string_new(spelled);
    g_string_replace(inner, "'", "\\x27", 0);
    return g_strdup_printf("$'%s'", inner->str);
}

static void append_base64(GString *out, const char *bytes, size_t length)
{
    g_autofree char *encoded = g_base64_encode((const guchar *)bytes, length);
    g_string_append(out, encoded);
}

/* No character is split between two words (RFC 2047, section 5). */
static void append_encoded_words(GString *out, const char *text)
{
    for (const char *start = text; *start != '\0';) {
        const char *end = start;
        while (*end != '\0' && g_utf8_next_char(end) - start <= ENCODED_WORD_BYTES) {
            end = g_utf8_next_char(end);
        }
        g_string_append(out, start == text ? "=?UTF-8?B?" : "\r\n =?UTF-8?B?");
        append_base64(out, start, end - start);
        g_string_append(out, "?=");
        start = end;
    }
}

static void append_subject(GString *out, const char *subject)
{
    g_autofree char *text = message_spell(subject);
    g_string_append(out, "Subject: ");
    if (g_str_is_ascii(text) && strstr(text, "=?") == NULL && strlen(text) <= HEADER_TEXT_MAX) {
        g_string_append(out, text);
    } else {
        append_encoded_words(out, text);
    }
    g_string_append(out, "\r\n");
}

static void append_sender(GString *out, const struct mail_settings *settings)
{
    g_autofree char *name = message_spell(settings->from_name);
    g_string_append(out, "From: ");
    if (name[strspn(name, ALPHANUMERIC " -_")] == '\0') {
        g_string_append(out, name);
    } else {
        append_encoded_words(out, name);
        g_string_append(out, "\r\n");
    }
    g_string_append_printf(out, " <%s>\r\n", settings->from);
}

static bool fits_seven_bits(const char *body)
{
    for (const char *line = body; *line != '\0';) {
        size_t length = strcspn(line, "\n");
        if (length > LINE_LENGTH_MAX) {
            return false;
        }
        line += length + (line[length] != '\0');
    }
    return g_str_is_ascii(body);
}

/* libesmtp doubles leading dots, but leaves line ends as they are. */
static void append_body(GString *out, const char *body)
{
    g_auto(GStrv) lines = g_strsplit(body, "\n", -1);
    g_autofree char *canonical = g_strjoinv("\r\n", lines);
    if (fits_seven_bits(body)) {
        g_string_append_printf(out, "Content-Transfer-Encoding: 7bit\r\n\r\n%s", canonical);
        return;
    }
    g_string_append(out, "Content-Transfer-Encoding: base64\r\n\r\n");
    size_t length = strlen(canonical);
    for (size_t start = 0; start < length; start += BASE64_LINE_BYTES) {
        append_base64(out, canonical + start, MIN(BASE64_LINE_BYTES, length - start));
        g_string_append(out, "\r\n");
    }
}

/* libesmtp adds the date. */
char *message_encode(const struct message *message, const struct mail_settings *settings)
{
    GString *out = g_string_new(NULL);
    append_sender(out, settings);
    g_string_append_printf(out, "To: %s\r\n", message->to);
    append_subject(out, message->subject);
    g_string_append_printf(out, "Message-ID: <%016" PRIx64 ".banyan%s>\r\n", message->id,
                           strchr(settings->from, '@'));
    g_string_append(out, "Auto-Submitted: auto-generated\r\n"
                         "MIME-Version: 1.0\r\n"
                         "Content-Type: text/plain; charset=UTF-8\r\n");
    append_body(out, message->body);
    return g_string_free(out, FALSE);
}
