#include "base/log.h"

#include <stdatomic.h>
#include <stdio.h>

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

void log_line(enum log_level level, const char *format, ...)
{
    static const char *const labels[] = {"", "error: ", "warning: ", "", "debug: "};
    if (level > threshold) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    GString *line = g_string_new(labels[level]);
    for (const char *next = message; *next != '\0'; next++) {
        if (g_ascii_iscntrl(*next)) {
            g_string_append_printf(line, "\\x%02x", (unsigned char)*next);
        } else {
            g_string_append_c(line, *next);
        }
    }
    (void)fprintf(stderr, "banyan: %s\n", line->str);
    g_string_free(line, TRUE);
    g_free(message);
}
