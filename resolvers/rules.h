/* Ficus lists and Coda ResolveFiles, parsed. docs/resolvers.md has the syntax. No I/O. */
#ifndef BANYAN_RESOLVERS_RULES_H
#define BANYAN_RESOLVERS_RULES_H

#include "base/error.h"
#include "replica/model/slot.h"

#define RESOLVEFILE_NAME "ResolveFile"
#define RULES_BYTES_MAX ((size_t)64 << 10)

/* Sets of conflict kinds. */
#define KIND(name) (1U << CONFLICT_##name)
#define KINDS_OF_VERSIONS (KIND(UPDATE) | KIND(NAME))
#define KINDS_ALL (KINDS_OF_VERSIONS | KIND(REMOVE) | KIND(MOVE) | KIND(CYCLE))

/* Where rules come from, in the order in which they are tried. */
enum scope {
    SCOPE_RESOLVEFILE,
    SCOPE_PERSONAL,
    SCOPE_SITE,
    SCOPE_SHIPPED,
    SCOPE_POLICY,
    SCOPES,
};

/* Ends with NULL. */
extern const char *const scope_names[SCOPES + 1];

/* Its lists of strings end with NULL. */
struct rule {
    unsigned line;
    char *text;
    char *resolver; /* what reports call it */
    unsigned kinds;

    /* Of a line in a list. */
    GRegex *pattern;
    char **types; /* NULL for any */
    char **words; /* the resolver and its arguments */

    /* Of a rule in a ResolveFile. */
    char **targets;
    char **dependencies;
    GPtrArray *commands; /* each a list of words, with their macros */
};

struct rule_fault {
    unsigned line;
    char *message;
};

/* Counted, and never changed once it is parsed. */
struct rules {
    enum scope scope;
    char *source;
    GBytes *bytes;
    char *text;       /* as UTF-8, for people */
    GPtrArray *rules; /* none of them is in force if there is a fault */
    GArray *faults;
};

struct rules *rules_parse(enum scope scope, const char *source, GBytes *bytes);
struct rules *rules_ref(struct rules *rules);
void rules_unref(struct rules *rules);

typedef struct rules rules_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(rules_t, rules_unref)

/* Whether the rule's pattern, or one of its targets, matches a path from the volume's root. */
bool rule_matches(const struct rule *rule, const char *path);

/* The CONFLICT_ value of a kind's name in any letter case, or CONFLICT_NONE. */
enum conflict_kind rule_find_kind(const char *name);

/* The rest is for the two parsers, which get the trimmed lines. */
void list_parse(struct rules *rules, char **lines);
void resolvefile_parse(struct rules *rules, char **lines);

struct rule *rules_add(struct rules *rules, unsigned line, const char *text);
void rules_add_fault(struct rules *rules, unsigned line, const GError *fault);

#endif
