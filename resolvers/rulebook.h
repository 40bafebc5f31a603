/* Finds and reads the rule files that bear on a path. Safe from any thread. */
#ifndef BANYAN_RESOLVERS_RULEBOOK_H
#define BANYAN_RESOLVERS_RULEBOOK_H

#include "replica/resolving.h"
#include "resolvers/rules.h"

#define SITE_LIST_NAME "resolvers"

/* These codes say why a rule file, or a file that a rule needs, is of no use just now. */
#define ERROR_BEING_WRITTEN EAGAIN
#define ERROR_IN_CONFLICT EBUSY

struct rulebook;

/* One rule file. */
struct source {
    enum scope scope;
    char *name;
    uint32_t uid;        /* of a personal list */
    GArray *authors;     /* uids */
    struct rules *rules; /* NULL if there is a problem */
    GError *problem;
};

/* `directory` has the site's list. With NULL, the site has none. */
struct rulebook *rulebook_new(struct site *site, const char *directory);
void rulebook_free(struct rulebook *rulebook);

/* The path of the site's list. */
const char *rulebook_site_list(const struct rulebook *rulebook);

/* Conflicts that wait are looked at again and again, and each type costs a job in the sandbox. */
const char *rulebook_recall_type(struct rulebook *rulebook, const struct content *content);
void rulebook_note_type(struct rulebook *rulebook, const struct content *content, const char *type);

/* An empty array of struct source, to which the functions below add. The caller unrefs it. */
GPtrArray *sources_new(void);
struct source *sources_add(GPtrArray *sources, enum scope scope, const char *name);

/* The ResolveFile or personal list at `path`, if there is one. Returns whether there is. */
bool rulebook_add_file(struct rulebook *rulebook, GPtrArray *sources, enum scope scope,
                       const struct snapshot *file);

/* The site's list, the shipped one, or the one that the keep-both policy stands for. */
void rulebook_add_fixed(struct rulebook *rulebook, GPtrArray *sources, enum scope scope);

/* All that bear on a conflict or a path, in the order in which they are tried. */
GPtrArray *rulebook_select(struct rulebook *rulebook, const struct snapshot *subject);

#endif
