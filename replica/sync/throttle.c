#include "replica/sync/throttle.h"

#include "base/environment.h"

#include <glib.h>

/* Pieces are small, so that the other end hears something every second at the lowest limit. */
#define PIECES_A_SECOND 10
#define PIECE_MIN 1024

/* Time that was not used counts for this long, which makes up for waking late. */
#define CREDIT (100 * MILLISECOND)

size_t throttle_allowance(const struct throttle *throttle, int64_t now)
{
    if (throttle->rate == 0) {
        return SIZE_MAX;
    }
    return now < throttle->open_at ? 0 : MAX(throttle->rate / PIECES_A_SECOND, PIECE_MIN);
}

void throttle_charge(struct throttle *throttle, size_t bytes, int64_t now)
{
    if (throttle->rate != 0) {
        throttle->open_at = MAX(throttle->open_at, now - CREDIT) +
                            (int64_t)((uint64_t)bytes * SECOND / throttle->rate);
    }
}
