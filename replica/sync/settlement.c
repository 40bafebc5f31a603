#include "replica/sync/settlement.h"

/*
 * A wave carries a change at least one link further, and collection crosses the network four
 * times. What still moves after that was written since, and must not keep the caller for ever.
 */
#define WAVES_PER_MEMBER 5
#define WAVES_SPARE 8

struct settlement *settlement_new(struct membership *membership)
{
    struct settlement *settlement = g_new0(struct settlement, 1);
    settlement->engine = membership->engine;
    settlement->volume = membership->volume;
    settlement->wave = wave_start(membership, true);
    return settlement;
}

void settlement_free(struct settlement *settlement)
{
    wave_finish(settlement->engine, settlement->wave);
    g_free(settlement);
}

bool settlement_advance(struct settlement *settlement)
{
    struct wave *wave = settlement->wave;
    if (settlement->done || wave->state != WAVE_DONE) {
        return settlement->done;
    }
    struct membership *membership = membership_find(settlement->engine, settlement->volume);
    settlement->waves++;
    settlement->done =
        !membership || (settlement->waves > 1 && wave->sum == settlement->last_sum) ||
        settlement->waves > WAVES_SPARE + WAVES_PER_MEMBER * membership->progress->len;
    if (!settlement->done) {
        settlement->last_sum = wave->sum;
        wave_finish(settlement->engine, wave);
        settlement->wave = wave_start(membership, false);
    }
    return settlement->done;
}
