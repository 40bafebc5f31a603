/*
 * Decides which conflict has its trial next. It has no thread, and reads the clock of the site's
 * environment, so a simulation can drive it. One thread at a time calls it.
 */
#ifndef BANYAN_RESOLVERS_TURNS_H
#define BANYAN_RESOLVERS_TURNS_H

#include "resolvers/trial.h"

struct turns;

struct turn {
    struct conflict_ref conflict;
    struct patience patience;
};

/* Opens the site's docket, with `wake` as in docket_open, and queues every open conflict. */
struct turns *turns_new(struct site *site, void (*wake)(void *context), void *context);
void turns_free(struct turns *turns);

/* If no turn is due, sets *wait to how long the caller may sleep unless it is woken. */
bool turns_take(struct turns *turns, struct turn *turn, int64_t *wait);

/* Each turn that was taken comes back here, with what trial_run returned. */
void turns_return(struct turns *turns, const struct turn *turn, enum trial_end end);

/* Whether the conflict has a trial under way, or one that is only waiting for its turn. */
bool turns_holds(struct turns *turns, struct conflict_ref conflict);

#endif
