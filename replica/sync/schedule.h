/* Times of the week, as in "Mon-Fri 22:00-06:00, Sat-Sun". They are local times. */
#ifndef BANYAN_REPLICA_SYNC_SCHEDULE_H
#define BANYAN_REPLICA_SYNC_SCHEDULE_H

#include "base/error.h"

#include <stdint.h>

struct schedule;

/*
 * Reads windows with commas between them. A window is days, hours, or both; hours that pass
 * midnight belong to the day on which they start. Free it with g_free.
 */
struct schedule *schedule_parse(const char *text, GError **error);

/* The text that it was read from. */
const char *schedule_text(const struct schedule *schedule);

/* How long from `wall_time` until a window is open, if the clocks do not change; or 0. */
int64_t schedule_wait(const struct schedule *schedule, int64_t wall_time);

#endif
