/* Mailboxes (RFC 4155). A message's text runs from its "From " line to the next one. */
#include "resolvers/builtin/items.h"

#include <string.h>

static bool is_empty(const char *line)
{
    return *line == '\0' || line[*line == '\r'] == '\n';
}

static bool is_field(const char *line, const char *name)
{
    return g_ascii_strncasecmp(line, name, strlen(name)) == 0 && line[strlen(name)] == ':';
}

static const char *field_after(const char *line)
{
    do {
        line = line_after(line);
    } while (*line == ' ' || *line == '\t');
    return line;
}

/* Trimmed, and empty if there is none. */
static char *field_value(const char *message, const char *name)
{
    for (const char *line = line_after(message); !is_empty(line); line = field_after(line)) {
        if (is_field(line, name)) {
            const char *value = line + strlen(name) + 1;
            return g_strstrip(g_strndup(value, field_after(line) - value));
        }
    }
    return g_strdup("");
}

static const char *header_end(const char *message)
{
    while (!is_empty(message)) {
        message = line_after(message);
    }
    return message;
}

static bool has_time(const char *line)
{
    for (; *line != '\n' && *line != '\0'; line++) {
        if (g_ascii_isdigit(line[0]) && line[1] == ':' && g_ascii_isdigit(line[2])) {
            return true;
        }
    }
    return false;
}

/* Not every program escapes a "From " in a body, so a time and a header field must follow. */
static bool starts_message(const char *line)
{
    if (strncmp(line, "From ", strlen("From ")) != 0 || !has_time(line)) {
        return false;
    }
    const char *field = line_after(line);
    const char *colon = field;
    while (g_ascii_isgraph(*colon) && *colon != ':') {
        colon++;
    }
    return colon > field && *colon == ':';
}

/* Content-Length counts if a message starts where it points: a body may quote a whole mailbox. */
static const char *message_end(const char *message, const char *file_end)
{
    const char *body = line_after(header_end(message));
    g_autofree char *declared = field_value(message, "Content-Length");
    guint64 length = 0;
    if (g_ascii_string_to_unsigned(declared, 10, 0, file_end - body, &length, NULL)) {
        const char *end = body + length;
        while (*end == '\r' || *end == '\n') {
            end++;
        }
        if (*end == '\0' || (end[-1] == '\n' && starts_message(end))) {
            return end;
        }
    }
    const char *end = line_after(message);
    while (*end != '\0' && !starts_message(end)) {
        end = line_after(end);
    }
    return end;
}

static bool is_flags(const char *line)
{
    return is_field(line, "Status") || is_field(line, "X-Status");
}

static void append_header_without_flags(GString *out, const char *message)
{
    for (const char *line = line_after(message); !is_empty(line); line = field_after(line)) {
        if (!is_flags(line)) {
            g_string_append_len(out, line, field_after(line) - line);
        }
    }
}

/* A message without what delivering and reading it adds. */
static char *content_of(const char *message)
{
    GString *out = g_string_new(NULL);
    append_header_without_flags(out, message);
    g_string_append(out, header_end(message));
    return g_strchomp(g_string_free(out, FALSE));
}

static char *key_of(const char *message)
{
    g_autofree char *id = field_value(message, "Message-ID");
    if (*id != '\0') {
        return g_steal_pointer(&id);
    }
    g_autofree char *content = content_of(message);
    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, content, -1);
}

static bool split_mailbox(const char *text, struct items *items, GError **error)
{
    if (*text != '\0' && !starts_message(text)) {
        return decline(error,
                       "a version is not a mailbox: it does not start with a \"From \" line");
    }
    const char *file_end = text + strlen(text);
    for (const char *start = text, *end; *start != '\0'; start = end) {
        end = message_end(start, file_end);
        char *message = g_strndup(start, end - start);
        items_add(items, key_of(message), g_strchomp(g_strdup(line_after(message))), message);
    }
    return true;
}

static const char *line_end_of(const char *message)
{
    return line_after(message)[-2] == '\r' ? "\r\n" : "\n";
}

static bool ends_with_empty_line(const char *text)
{
    return g_str_has_suffix(text, "\n\n") || g_str_has_suffix(text, "\n\r\n");
}

static void append_message(GString *out, const char *message)
{
    if (out->len > 0 && !ends_with_empty_line(out->str + out->len - strlen("\n\r\n"))) {
        g_string_append(out, line_end_of(message));
    }
    g_string_append(out, message);
}

/* Each letter is a flag, which either side may have set or cleared. */
static void append_flags(GString *out, const struct item *const versions[VERSION_COUNT],
                         const char *name, const char *line_end)
{
    g_autofree char *base =
        versions[BASE] == NULL ? g_strdup("") : field_value(versions[BASE]->text, name);
    g_autofree char *first = field_value(versions[FIRST]->text, name);
    g_autofree char *second = field_value(versions[SECOND]->text, name);
    g_autofree char *both = g_strconcat(first, second, NULL);
    g_autoptr(GString) flags = g_string_new(NULL);
    for (const char *flag = both; *flag != '\0'; flag++) {
        int sides = (strchr(first, *flag) != NULL) + (strchr(second, *flag) != NULL);
        if (g_ascii_isgraph(*flag) && sides > (strchr(base, *flag) != NULL) &&
            strchr(flags->str, *flag) == NULL) {
            g_string_append_c(flags, *flag);
        }
    }
    if (flags->len > 0) {
        g_string_append_printf(out, "%s: %s%s", name, flags->str, line_end);
    }
}

static char *with_merged_flags(const char *message,
                               const struct item *const versions[VERSION_COUNT])
{
    GString *out = g_string_new_len(message, line_after(message) - message);
    append_header_without_flags(out, message);
    append_flags(out, versions, "Status", line_end_of(message));
    append_flags(out, versions, "X-Status", line_end_of(message));
    return g_string_free(g_string_append(out, header_end(message)), FALSE);
}

static char *reconcile_message(const struct item *const versions[VERSION_COUNT],
                               GError **error G_GNUC_UNUSED)
{
    if (versions[FIRST] == NULL || versions[SECOND] == NULL) {
        return NULL;
    }
    g_autofree char *base = versions[BASE] == NULL ? NULL : content_of(versions[BASE]->text);
    g_autofree char *first = content_of(versions[FIRST]->text);
    g_autofree char *second = content_of(versions[SECOND]->text);
    if (strcmp(first, second) == 0 || g_strcmp0(base, second) == 0) {
        return with_merged_flags(versions[FIRST]->text, versions);
    }
    if (g_strcmp0(base, first) == 0) {
        return with_merged_flags(versions[SECOND]->text, versions);
    }
    if (base != NULL) {
        return NULL;
    }
    /* Two deliveries with one id, such as a direct copy and a list's. */
    GString *out = g_string_new(versions[FIRST]->text);
    append_message(out, versions[SECOND]->text);
    return g_string_free(out, FALSE);
}

char *merge_mbox(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"message", split_mailbox, reconcile_message};
    g_autoptr(GPtrArray) messages = items_merge(&format, texts->of, error);
    if (messages == NULL) {
        return NULL;
    }
    GString *out = g_string_new(NULL);
    for (guint i = 0; i < messages->len; i++) {
        append_message(out, messages->pdata[i]);
    }
    return g_string_free(out, FALSE);
}
