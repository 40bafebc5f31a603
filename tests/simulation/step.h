/* What the steps of a plan do. */
#ifndef BANYAN_TESTS_SIMULATION_STEP_H
#define BANYAN_TESTS_SIMULATION_STEP_H

#include "tests/simulation/cluster.h"

struct step {
    unsigned number;
    struct node *node;
    char **words; /* after the verb */
};

/* Each table ends with a row of zeros. */
struct verb {
    const char *name;
    unsigned word_count;
    bool needs_replica;
    void (*run)(const struct step *step);
};

extern const struct verb file_verbs[];
extern const struct verb admin_verbs[];
extern const struct verb site_verbs[];
extern const struct verb settle_verbs[];
extern const struct verb content_verbs[];

typedef void announcer(struct cluster *cluster, const char *line);

/*
 * Runs a whole plan in `directory`, and returns only if every check held. Before each step,
 * `announce` gets its line with the paths that were picked. A step that cannot apply is left out.
 */
void plan_run(const GPtrArray *plan, const char *directory, announcer *announce,
              void (*failed)(void *cluster, const char *check, const char *details));

int64_t step_number_at(const struct step *step, unsigned index);
bool step_says(const struct step *step, unsigned index, const char *word);

/* The site that a word names. */
struct node *step_node_at(const struct step *step, unsigned index);

/* The kind of bytes for `resolve --with`. They start with this word. */
#define MERGED "merged"

/* Bytes that no other step writes, or for "same" and "same-too" bytes that others do. */
GBytes *step_bytes(const struct step *step, const char *kind);

/* The word that stands in a step for one conflict of an admin_conflicts report. */
char *conflict_spell(json_t *conflict);

/* Settles one conflict of an admin_conflicts report, checks what that does, and says if it did. */
bool conflict_resolve(const struct step *step, json_t *conflict, const char *option, size_t side);

/* Checks and notes what a resolver has just done to it. `result` is NULL if it made no bytes. */
void conflict_note_resolved(struct node *node, json_t *conflict, GBytes *result);

/* Invites `guest` and starts its join. With `wait`, returns whether it ended well. */
bool member_join(struct node *guest, struct node *host, bool wait);

/* Ends the join that goes on in the background, if any; returns whether it ended well. */
bool member_end_join(struct node *node, int64_t patience);

#endif
