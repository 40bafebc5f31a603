/*
 * Automatic resolution, as the daemon drives it. Every function is safe from any thread. Reports
 * are new JSON values, or NULL with *error set; docs/api.md has their shapes.
 */
#ifndef BANYAN_RESOLVERS_RESOLVERS_H
#define BANYAN_RESOLVERS_RESOLVERS_H

#include "resolvers/hearing.h"

struct resolvers;

/* Starts `workers` threads, each of which settles one conflict at a time. */
struct resolvers *resolvers_start(struct site *site, const char *directory, unsigned workers,
                                  const struct resolver_settings *settings);

/* Ends the resolvers that run, and makes calls that wait return. Both take NULL. */
void resolvers_interrupt(struct resolvers *resolvers);
void resolvers_stop(struct resolvers *resolvers);

/* Copies the settings, and has the open conflicts looked at again. */
void resolvers_configure(struct resolvers *resolvers, const struct resolver_settings *settings);

/* Has the open conflicts looked at again, under the rules as they are now. Does not wait. */
void resolvers_review(struct resolvers *resolvers);

/* Runs a conflict's resolvers now, whatever came of them before. Fails if it stays open. */
bool resolvers_retry(struct resolvers *resolvers, const char *id, GError **error);

/* Which rules a caller means. Any pointer may be NULL. */
struct rules_query {
    const char *scope;
    const char *volume;
    const char *path;
    const char *kind;
    const uint32_t *uid;
    const char *text; /* what is to be checked or saved, or a draft in place of the scope's list */
};

json_t *resolvers_list(struct resolvers *resolvers, const struct rules_query *query,
                       GError **error);
json_t *resolvers_check(const struct rules_query *query, GError **error);
json_t *resolvers_explain(struct resolvers *resolvers, const struct rules_query *query,
                          GError **error);

/* Saves the site's list or a personal one, unless the report shows errors. */
json_t *resolvers_save(struct resolvers *resolvers, const struct rules_query *query,
                       GError **error);

/* For the files of this directory. The settings in it last until resolvers_stop. */
struct court resolvers_court(struct resolvers *resolvers);

#endif
