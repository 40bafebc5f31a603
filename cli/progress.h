/* One line on standard error that shows long work going on, if that is a terminal. */
#ifndef BANYAN_CLI_PROGRESS_H
#define BANYAN_CLI_PROGRESS_H

#include <stdint.h>

/* Runs on another thread, a few times a second. Returns text for g_free, or NULL. */
typedef char *progress_describer(const void *context);

/* Shows nothing until the work has lasted half a second. `describe` may be NULL. */
struct progress *progress_start(const char *activity, progress_describer *describe,
                                const void *context);

/* Erases the line and frees. */
void progress_stop(struct progress *progress);

#endif
