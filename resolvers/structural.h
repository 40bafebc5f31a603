/* The built-in resolvers that read no content, and so need no sandbox. */
#ifndef BANYAN_RESOLVERS_STRUCTURAL_H
#define BANYAN_RESOLVERS_STRUCTURAL_H

#include "replica/resolving.h"

struct structural {
    const char *name;
    const char *argument; /* what its one argument is called, or NULL */
    unsigned usual_kinds; /* for a rule without kind= */
    unsigned possible_kinds;
    /* Fills in the ruling, whose snapshot is set, or declines. */
    bool (*decide)(struct ruling *ruling, const char *argument, GError **error);
};

/* NULL if there is none of that name. */
const struct structural *structural_find(const char *name);

#endif
