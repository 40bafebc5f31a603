/* Sites that do not store everything: what their files hold, and that some site still has it. */
#ifndef BANYAN_TESTS_SIMULATION_CONTENTS_H
#define BANYAN_TESTS_SIMULATION_CONTENTS_H

#include "tests/simulation/cluster.h"

/* The bytes of a file that the site would have to fetch, or NULL if it need not. */
GBytes *contents_of_unstored(struct node *node, struct handle file, const char *path);

/* Every version that any site shows must be kept at some site. */
void contents_check(struct cluster *cluster);

/* Whether a roll-back or a `forget` took the only copy of a side of this conflict. */
bool contents_lack_a_side(struct node *node, json_t *conflict);

/* At rest: every site has what it pinned, and a client at `reader` can read every file. */
void contents_check_at_rest(struct cluster *cluster, struct node *reader);

/* Runs the network until the call's wait has ended. Returns whether it ended well. */
bool contents_await(struct node *node, struct volume_call *call);

#endif
