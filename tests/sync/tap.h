/* A loopback proxy in front of one daemon's peer port, which counts and holds back traffic. */
#ifndef BANYAN_TESTS_SYNC_TAP_H
#define BANYAN_TESTS_SYNC_TAP_H

#include "tests/support/harness.h"

#define TAP_UNLIMITED INT64_MAX

struct tap;

/*
 * Call it before either daemon starts. All links between the two then pass the tap: `source`
 * advertises it, and `sink` cannot be dialled, like a site behind NAT.
 */
struct tap *tap_between(struct daemon *source, struct daemon *sink);

/* In both directions, since the start. */
int64_t tap_bytes(const struct tap *tap);

/* Lets only so many more bytes pass from the source to the sink. */
void tap_allow(struct tap *tap, int64_t bytes);
bool tap_is_dry(const struct tap *tap);

/* Makes bytes take this long, in each direction. */
void tap_delay(struct tap *tap, int64_t microseconds);

#endif
