/* Reports on the conflict logs, from their index. The conventions are those of replica/admin.h. */
#ifndef BANYAN_REPLICA_SURVEY_SEARCH_H
#define BANYAN_REPLICA_SURVEY_SEARCH_H

#include "replica/survey/index.h"

#include <jansson.h>

/* A NULL field lets every entry through. */
struct log_filter {
    const char *volume;
    const char *state;
    const char *kind;
    const char *site;
    const char *text; /* part of the path, in any case; or a whole id */
    const bool *automatic;
};

/* {total, conflicts}: elements of admin_conflicts, each with its `revision`, newest first. */
json_t *search_page(struct log_index *index, const struct log_filter *filter, uint64_t offset,
                    unsigned limit, GError **error);

/* As admin_conflicts, oldest first, but without keeping clients waiting. */
json_t *search_all(struct log_index *index, const struct log_filter *filter, GError **error);

/* One conflict with its `revision`, once the writes that were committed to it are sealed. */
json_t *search_one(struct site *site, const char *id, GError **error);

/* Adds {automatic, conflicts: {KIND: {OUTCOME or "open": n}}} to the `counts` of admin_volumes. */
void search_add_counts(struct log_index *index, json_t *volumes);

uint64_t search_count_open(struct log_index *index);

#endif
