#include "tests/simulation/failure.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static void (*failure_hook)(void *context, const char *check, const char *details);
static void *failure_context;

void failure_set_hook(void (*hook)(void *context, const char *check, const char *details),
                      void *context)
{
    failure_hook = hook;
    failure_context = context;
}

void fail_check(const char *check, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *details = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    /* The hook reads the sites, which may fail in turn. */
    void (*hook)(void *, const char *, const char *) = g_steal_pointer(&failure_hook);
    if (hook != NULL)
        hook(failure_context, check, details);
    else
        g_print("%s: %s\n", check, details);
    g_free(details);
    (void)fflush(stdout);
    _exit(EXIT_FAILURE);
}
