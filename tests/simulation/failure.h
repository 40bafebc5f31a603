/* How a simulated run ends when a check does not hold. */
#ifndef BANYAN_TESTS_SIMULATION_FAILURE_H
#define BANYAN_TESTS_SIMULATION_FAILURE_H

#include <glib.h>

/* `hook` gets the name of the check and the details. NULL removes it. */
void failure_set_hook(void (*hook)(void *context, const char *check, const char *details),
                      void *context);

/* Calls the hook and ends the process. Failures of one `check` count as the same in shrinking. */
G_NORETURN void fail_check(const char *check, const char *format, ...) G_GNUC_PRINTF(2, 3);

#endif
