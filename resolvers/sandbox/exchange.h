/* The daemon's end of one job: its channels, its deadline and the limits on what comes back. */
#ifndef BANYAN_RESOLVERS_SANDBOX_EXCHANGE_H
#define BANYAN_RESOLVERS_SANDBOX_EXCHANGE_H

#include "resolvers/sandbox/spawner.h"

/* Returns the worker's reply once it has ended. Ends it early if `stop` becomes readable. */
GBytes *exchange_with_worker(struct spawner *spawner, const struct work_request *request, int stop,
                             GString *output, GError **error);

#endif
