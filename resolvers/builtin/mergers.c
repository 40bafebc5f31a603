#include "resolvers/builtin/mergers.h"

#include <string.h>

void *decline(GError **error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *reason = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    error_set(error, ERROR_DECLINED, "%s", reason);
    return NULL;
}

const char *pick_changed(const char *base, const char *first, const char *second)
{
    if (first == NULL || g_strcmp0(first, base) == 0) {
        return second != NULL ? second : base;
    }
    return first;
}

const char *line_after(const char *line)
{
    while (*line != '\0' && *line++ != '\n') {
    }
    return line;
}

char *line_copy(const char *line)
{
    size_t length = line_after(line) - line;
    while (length > 0 && (line[length - 1] == '\n' || line[length - 1] == '\r')) {
        length--;
    }
    return g_strndup(line, length);
}

bool line_is_blank(const char *line)
{
    line += strspn(line, " \t\r");
    return *line == '\n' || *line == '\0';
}
