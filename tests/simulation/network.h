/* The links between the sites, and the loop that moves messages and time. */
#ifndef BANYAN_TESTS_SIMULATION_NETWORK_H
#define BANYAN_TESTS_SIMULATION_NETWORK_H

#include "tests/simulation/cluster.h"

struct network *network_new(struct cluster *cluster);
void network_free(struct network *network);

char *network_address(const struct node *node);
const struct transport *network_transport(struct node *node);

/* The node's process is gone. The other end of each link may or may not be told. */
void network_unplug(struct node *node);

/* With `silent`, messages wait and dials hang; without, links break and dials are refused. */
void network_cut(struct node *one, struct node *other, bool silent);
void network_mend(struct node *one, struct node *other);

/* How many messages in a hundred are lost, repeated, cut short or break their link. */
void network_set_faults(struct network *network, unsigned percent);

/* Mends all cuts and ends all faults. */
void network_heal(struct network *network);

/* A run ends at the first of its limits. */
struct run_limits {
    int64_t duration;
    unsigned deliveries;     /* 0 for any number */
    const struct task *task; /* until it is done; or NULL */
    bool until_idle;         /* until every engine is, and no message is on its way */
    struct node *pair[2];    /* if set, messages between any others wait */
};

/* Returns false if it ended because the time was up. Checks each tree that changes. */
bool network_run(struct network *network, const struct run_limits *limits);

#endif
