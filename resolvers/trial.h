/* Takes one conflict through its rules, in order, until one settles it. */
#ifndef BANYAN_RESOLVERS_TRIAL_H
#define BANYAN_RESOLVERS_TRIAL_H

#include "resolvers/hearing.h"

#define BACK_OFF (5 * MINUTE)

enum trial_end {
    TRIAL_CLOSED,    /* the conflict has ended, by this trial or before it */
    TRIAL_WAITS,     /* for a person */
    TRIAL_BLOCKED,   /* likewise, but the end of another conflict may free a rule */
    TRIAL_POSTPONED, /* a rule needs a file that is in conflict, which may not be for long */
    TRIAL_DISTURBED, /* some file was being written, or changed meanwhile */
};

struct patience {
    bool for_conflicts; /* without it, a trial is never postponed */
    bool for_writers;   /* without it, a disturbed conflict is shown as waiting for a person */
};

/* Blocks while resolvers run. Any number of trials, of different conflicts, can run at once. */
enum trial_end trial_run(const struct court *court, struct conflict_ref conflict,
                         struct patience patience);

#endif
