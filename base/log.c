#include "base/log.h"

#include "base/printable.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;

void log_set_level(enum log_level level)
{
    threshold = level;
}

/* systemd.exec(5). The variable is inherited, so it counts only if it names this very stream. */
static bool goes_to_journal(void)
{
    const char *named = g_getenv("JOURNAL_STREAM");
    struct stat status;
    if (named == NULL || fstat(STDERR_FILENO, &status) != 0) {
        return false;
    }
    g_autofree char *stream =
        g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(named, stream) == 0;
}

void log_line(enum log_level level, const char *format, ...)
{
    static const struct {
        const char *plain;
        const char *journal; /* sd-daemon(3) */
    } prefixes[] = {
        [LOG_LEVEL_ERROR] = {"banyan: error: ", "<3>"},
        [LOG_LEVEL_WARNING] = {"banyan: warning: ", "<4>"},
        [LOG_LEVEL_INFO] = {"banyan: ", "<6>"},
        [LOG_LEVEL_DEBUG] = {"banyan: debug: ", "<7>"},
    };
    if (level > threshold) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *line = printable_text(message);
    (void)fprintf(stderr, "%s%s\n",
                  goes_to_journal() ? prefixes[level].journal : prefixes[level].plain, line);
}
