/* One line per event on standard error. Safe from any thread. */
#ifndef BANYAN_BASE_LOG_H
#define BANYAN_BASE_LOG_H

#include <glib.h>

enum log_level {
    LOG_LEVEL_SILENT,
    LOG_LEVEL_ERROR,   /* work failed, and an administrator must act */
    LOG_LEVEL_WARNING, /* something is wrong, and the site works around it */
    LOG_LEVEL_INFO,    /* a change of state that an administrator would ask about */
    LOG_LEVEL_DEBUG,   /* detail for a bug report */
};

/* Drops lines that are less severe than `level`. The default is LOG_LEVEL_INFO. */
void log_set_level(enum log_level level);

/* Control characters are escaped, so a file name cannot forge a line. */
void log_line(enum log_level level, const char *format, ...) G_GNUC_PRINTF(2, 3);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)

#endif
