#include "console/mail/rota.h"

#include "base/log.h"
#include "replica/mail/duty.h"

/* For a claim to reach a rival, and for the marks of its last message to come back. */
#define ROUND_TRIP (2 * SECOND)

struct turn {
    uint64_t volume;
    struct duty duty;
    int64_t since; /* the steady time at which `duty` last changed */
};

struct rota {
    struct site *site;
    GHashTable *turns;
};

struct rota *rota_new(struct site *site)
{
    struct rota *rota = g_new(struct rota, 1);
    *rota = (struct rota){site, g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free)};
    return rota;
}

void rota_free(struct rota *rota)
{
    g_hash_table_unref(rota->turns);
    g_free(rota);
}

static bool is_sole(struct duty duty)
{
    return duty.is_ours && duty.rivals == 0;
}

static void note_duty(struct turn *turn, struct duty duty)
{
    if (duty.is_ours != turn->duty.is_ours || duty.rivals != turn->duty.rivals) {
        turn->since = environment_steady_time(&environment_system);
    }
    turn->duty = duty;
}

/*
 * A new holder gets a grace of its own. A rival that does not answer may be in the middle of a
 * message, so it is waited for as long as one can take.
 */
bool rota_advance(struct rota *rota, const struct mail_settings *settings, uint64_t volume,
                  bool is_overdue)
{
    struct turn *turn = g_hash_table_lookup(rota->turns, &volume);
    if (turn == NULL) {
        turn = g_new0(struct turn, 1);
        turn->volume = volume;
        g_hash_table_insert(rota->turns, &turn->volume, turn);
    }
    note_duty(turn, duty_read(rota->site, volume));
    int64_t age = environment_steady_time(&environment_system) - turn->since;
    int64_t handover = turn->duty.rival_timeout + ROUND_TRIP;
    struct duty_wish wish = {
        .timeout = settings->timeout,
        .claims = is_overdue && !turn->duty.is_ours && age >= handover + settings->grace,
        .ousts = turn->duty.is_ours && age >= handover ? turn->duty.rivals : 0,
    };
    if (wish.claims) {
        log_info("mail: the responsible site has not sent its messages; this one takes over");
    }
    note_duty(turn, duty_update(rota->site, volume, &wish));
    return !turn->duty.was_refused;
}

bool rota_is_ours(const struct rota *rota, uint64_t volume)
{
    const struct turn *turn = g_hash_table_lookup(rota->turns, &volume);
    return turn != NULL && is_sole(turn->duty);
}

bool rota_confirm(const struct rota *rota, uint64_t volume)
{
    return is_sole(duty_read(rota->site, volume));
}
