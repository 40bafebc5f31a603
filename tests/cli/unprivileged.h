/* Lets a test that runs as root see what an ordinary user sees. */
#ifndef BANYAN_TESTS_CLI_UNPRIVILEGED_H
#define BANYAN_TESTS_CLI_UNPRIVILEGED_H

#include "tests/support/harness.h"

#include <unistd.h>

/* `words`, run without any capability. They may be none, for a daemon's launcher. */
static inline const char *const *unprivileged(const char *const *words)
{
    GPtrArray *all = g_ptr_array_new();
    if (geteuid() == 0) {
        g_ptr_array_add(all, "setpriv");
        g_ptr_array_add(all, "--bounding-set=-all");
        g_ptr_array_add(all, "--inh-caps=-all");
    }
    while (words != NULL && *words != NULL) {
        g_ptr_array_add(all, (char *)*words++);
    }
    g_ptr_array_add(all, NULL);
    return scratch_keep(g_ptr_array_free(all, FALSE), g_free);
}

#endif
