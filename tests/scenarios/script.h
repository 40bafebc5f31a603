/*
 * A scenario is a list of stages. The sites are connected during even stages and offline during
 * odd ones, and they sync in between. A stage is a list of commands, separated by ';':
 *
 *     A write f one; B mv f g; * shows g=one
 *
 * A command starts with the roles that run it: A, B, C, or * for all three. In its words, $A is
 * the name of the site in role A, $1 and $2 are the row's own words, and C escapes apply. Paths
 * start at the scenario's own directory; orphan:PATH is in the orphanage.
 */
#ifndef BANYAN_TESTS_SCENARIOS_SCRIPT_H
#define BANYAN_TESTS_SCENARIOS_SCRIPT_H

#include "tests/support/harness.h"

#define ROLE_COUNT 3
#define STAGES_MAX 7

enum volume {
    VOLUME_PLAIN,
    VOLUME_BLOCKED,   /* --block-conflicts */
    VOLUME_KEEP_BOTH, /* --policy keep-both */
    VOLUMES,
};

struct scenario {
    const char *name;
    const char *stages[STAGES_MAX];
    const char *words[2];
    enum volume volume;
};

/* Ends with a row of zeros. */
extern const struct scenario scenarios[];

extern const char *const volume_names[VOLUMES];

/* One site in one role. */
struct actor {
    struct daemon *daemon;
    struct nfs_context *mounts[VOLUMES];
    json_t *conflicts; /* its whole log, read once a stage; NULL until then */
};

/* One scenario in progress. */
struct play {
    const struct scenario *scenario;
    struct actor *actors;
    const char *directory;
    const char *ancestor; /* the hash that `remember` noted */
    struct nfsfh *held[ROLE_COUNT];
    const char *failure; /* the first; nothing runs after it */
};

void play_stage(struct play *play, unsigned stage);

#endif
