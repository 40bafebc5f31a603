/*
 * The error convention. A function that can fail for a reason a person must read returns false
 * or NULL and sets a GError whose code is an errno value and whose message is one line: the
 * cause, then the next step. File-system calls, which only programs read, return the errno alone.
 */
#ifndef BANYAN_BASE_ERROR_H
#define BANYAN_BASE_ERROR_H

#include <errno.h>
#include <glib.h>
#include <stdbool.h>

/* Sets *error unless it is NULL or already set, so the first error is kept. Returns false. */
bool error_set(GError **error, int code, const char *format, ...) G_GNUC_PRINTF(3, 4);

#endif
