#include "cli/progress.h"

#include "base/printable.h"

#include <glib.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define FIRST_DELAY (500 * G_TIME_SPAN_MILLISECOND)
#define REDRAW_DELAY (250 * G_TIME_SPAN_MILLISECOND)
#define ERASE_LINE "\r\033[K"

struct progress {
    const char *activity;
    progress_describer *describe;
    const void *context;
    GAsyncQueue *stop;
    GThread *thread;
};

/* A line that wraps could not be erased. */
static int line_room(void)
{
    struct winsize window;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col - 1
                                                                               : 79;
}

static void draw(const struct progress *progress, int seconds)
{
    g_autofree char *detail =
        progress->describe != NULL ? progress->describe(progress->context) : NULL;
    g_autofree char *line = g_strdup_printf("%s %d:%02d  %s", progress->activity, seconds / 60,
                                            seconds % 60, detail != NULL ? detail : "");
    g_autofree char *printable = printable_text(line);
    long length = MIN(g_utf8_strlen(printable, -1), line_room());
    g_autofree char *shown = g_utf8_substring(printable, 0, length);
    (void)fprintf(stderr, ERASE_LINE "%s", shown);
}

static void *show(void *context)
{
    const struct progress *progress = context;
    int64_t start = g_get_monotonic_time();
    guint64 delay = FIRST_DELAY;
    while (g_async_queue_timeout_pop(progress->stop, delay) == NULL) {
        draw(progress, (int)((g_get_monotonic_time() - start) / G_TIME_SPAN_SECOND));
        delay = REDRAW_DELAY;
    }
    if (delay == REDRAW_DELAY) {
        (void)fputs(ERASE_LINE, stderr);
    }
    return NULL;
}

struct progress *progress_start(const char *activity, progress_describer *describe,
                                const void *context)
{
    if (!isatty(STDERR_FILENO) || g_strcmp0(g_getenv("TERM"), "dumb") == 0) {
        return NULL;
    }
    struct progress *progress = g_new(struct progress, 1);
    *progress = (struct progress){activity, describe, context, g_async_queue_new(), NULL};
    progress->thread = g_thread_new("progress", show, progress);
    return progress;
}

void progress_stop(struct progress *progress)
{
    if (progress == NULL) {
        return;
    }
    g_async_queue_push(progress->stop, progress);
    g_thread_join(progress->thread);
    g_async_queue_unref(progress->stop);
    g_free(progress);
}
