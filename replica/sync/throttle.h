/* Paces one direction of a connection. It starts as zeros, which is no limit. */
#ifndef BANYAN_REPLICA_SYNC_THROTTLE_H
#define BANYAN_REPLICA_SYNC_THROTTLE_H

#include <stddef.h>
#include <stdint.h>

struct throttle {
    uint64_t rate;   /* bytes a second, or 0. It may be changed at any time */
    int64_t open_at; /* when what has passed is paid for */
};

/* How many bytes may pass in one piece now: SIZE_MAX without a limit, and 0 until `open_at`. */
size_t throttle_allowance(const struct throttle *throttle, int64_t now);

void throttle_charge(struct throttle *throttle, size_t bytes, int64_t now);

#endif
