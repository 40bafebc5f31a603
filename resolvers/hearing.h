/* One rule's turn at one conflict. */
#ifndef BANYAN_RESOLVERS_HEARING_H
#define BANYAN_RESOLVERS_HEARING_H

#include "resolvers/rulebook.h"
#include "resolvers/sandbox/sandbox.h"

struct resolver_settings {
    bool enabled;
    bool allow_programs;
    const char *trusted_directories; /* separated by colons */
    int64_t timeout;
};

/* The functions of sandbox.h, as arguments so that a simulation can supply its own. */
struct runner {
    struct sandbox *sandbox;
    __typeof__(sandbox_find_program) *find_program;
    __typeof__(sandbox_run) *run;
    __typeof__(sandbox_merge) *merge;
    __typeof__(sandbox_content_type) *content_type;
};

/* All that settling a conflict takes. */
struct court {
    struct site *site;
    struct rulebook *rulebook;
    const struct runner *runner;
    struct resolver_settings settings;
};

struct hearing {
    const struct court *court;
    const struct snapshot *conflict;
    const struct source *source;
    const struct rule *rule;
    GPtrArray *others;   /* snapshots of the further files that the rule reads */
    GArray *rulings;     /* the conflict's own comes first */
    GPtrArray *commands; /* of a ResolveFile's rule, expanded */
    GString *output;
    uint64_t input_bytes;
};

struct hearing hearing_new(const struct court *court, const struct snapshot *conflict,
                           const struct source *source, const struct rule *rule);
void hearing_clear(struct hearing *hearing);

/* Declares a struct hearing that is cleared at the end of its scope. */
#define AUTO_HEARING __attribute__((cleanup(hearing_clear))) struct hearing

/* Whether the rule's kinds, pattern and types fit the conflict. Sets *error if it cannot tell. */
bool hearing_applies(const struct hearing *hearing, GError **error);

/* Finds what stands in the rule's way, without running or changing anything. */
bool hearing_prepare(struct hearing *hearing, GError **error);

/* Then runs the resolver, if there is one to run, which completes the rulings. */
bool hearing_run(struct hearing *hearing, GError **error);

/* Whether the resolver is a program, or else one of ours. */
bool hearing_runs_program(const struct hearing *hearing);

/* The rest is for the kinds of rule: pairwise.c and group.c. */
bool pairwise_prepare(struct hearing *hearing, GError **error);
bool pairwise_run(struct hearing *hearing, GError **error);
bool group_prepare(struct hearing *hearing, GError **error);
bool group_run(struct hearing *hearing, GError **error);

bool hearing_check_rights(const struct hearing *hearing, const struct snapshot *file,
                          unsigned needs, GError **error);
bool hearing_check_program(const struct hearing *hearing, const char *program, GError **error);

/* Counts the file's sides among the inputs. Declines unless they are regular files that fit. */
bool hearing_admit(struct hearing *hearing, const struct snapshot *file, GError **error);

/* The file at `path`, whose change from now on keeps the rulings from being committed. */
const struct snapshot *hearing_look_at(struct hearing *hearing, const char *path, GError **error);

struct sandbox_terms hearing_terms(const struct hearing *hearing);

static inline struct ruling *hearing_ruling(const struct hearing *hearing, guint index)
{
    return &g_array_index(hearing->rulings, struct ruling, index);
}

#endif
