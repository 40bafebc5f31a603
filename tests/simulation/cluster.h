/* The simulated world: real sites with their engines, under one clock and one source of chance. */
#ifndef BANYAN_TESTS_SIMULATION_CLUSTER_H
#define BANYAN_TESTS_SIMULATION_CLUSTER_H

#include "replica/sync/engine.h"
#include "replica/volume.h"
#include "tests/simulation/disk.h"
#include "tests/simulation/ledger.h"
#include "tests/simulation/plan.h"

#define VOLUME "home"
#define PULL_INTERVAL (60 * SECOND)

/* What a site showed and knew when its directory was copied. */
struct backup {
    char *directory;
    struct tree *tree;
    struct knowledge knowledge;
    bool unsealed; /* it may hold writes that were not yet versions */
};

struct node {
    struct cluster *cluster;
    int index;
    char name[2];
    char *directory;
    struct environment environment;
    int64_t clock_error;
    bool clock_has_jumped;
    bool follows; /* it is a read-only member, and counts as having no replica */

    struct site *site; /* NULL until a step needs it */
    struct engine *engine;
    struct task *task; /* a join that goes on in the background */
    int64_t tick_at;
    int64_t maintain_at;
    struct rulebook *rulebook; /* these two are NULL without resolvers */
    struct turns *turns;
    int64_t resolve_at;
    bool awaits_fetch; /* a client's call is parked */

    unsigned changes; /* that it has told of since `tree` was read */
    uint64_t volume_generation;
    struct handle root;
    struct tree *tree; /* what it shows; NULL while it has no replica */
    struct witness witness;
    struct backup backup;
};

struct cluster {
    struct settings settings;
    char *directory;
    int64_t now;
    uint64_t random_state;
    struct node nodes[SITES_MAX];
    struct network *network;
    struct ledger *ledger;
    struct resolving *resolving;
    bool has_false_copies;  /* a client gave a file the name of a conflict copy */
    bool may_lose_contents; /* a site was rolled back or forgotten */
    GHashTable *contents;   /* the bytes of each struct content, both as GBytes */
    GArray *step_times;     /* of int64_t: `now` as each step began */
    bool has_finished;
    bool has_ungrafted;
    GHashTable *grafted_files; /* that must exist */
};

#define NODE_EACH(name, cluster)                                                                   \
    for (struct node * (name) = cluster_next((cluster), NULL); (name) != NULL;                     \
         (name) = cluster_next((cluster), (name)))

/* The nodes that have a replica. */
#define HOLDER_EACH(name, cluster)                                                                 \
    for (struct node * (name) = cluster_next_holder((cluster), NULL); (name) != NULL;              \
         (name) = cluster_next_holder((cluster), (name)))

/* Site A starts with an empty volume. `directory` must not exist; cluster_free removes it. */
struct cluster *cluster_new(const struct settings *settings, const char *directory);
void cluster_free(struct cluster *cluster);

struct node *cluster_next(struct cluster *cluster, struct node *node);
struct node *cluster_next_holder(struct cluster *cluster, struct node *node);

/* Starts the numbers that belong to a step. */
void cluster_reseed(struct cluster *cluster, unsigned step);
uint64_t cluster_random(struct cluster *cluster, uint64_t limit);

/* Prints each site's tree and open conflicts. */
void cluster_print(struct cluster *cluster);

/* Does nothing if it is running. */
void node_start(struct node *node);
void node_stop(struct node *node, bool crash);

/* Fails the run if `error` is set. */
void node_expect_success(const struct node *node, const char *action, const GError *error);

/* The string under `key`, or an empty one. */
const char *text_at(json_t *object, const char *key);

#endif
