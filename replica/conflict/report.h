/* The conflict log, for people. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_REPORT_H
#define BANYAN_REPLICA_CONFLICT_REPORT_H

#include "replica/resolving.h"
#include "replica/state.h"

#include <jansson.h>

/* Whether the record has a FACT_DETECTED, of a known kind. */
bool report_is_entry(const struct record *record);

int64_t report_detection_time(const struct record *entry);
const char *report_outcome_name(const struct record *entry);

/* The names of the sites that had a side, in order. */
json_t *report_sites(struct replica *replica, const struct record *entry);

/* A conflict's struct open_conflict, that with the path `first` in front. The caller unrefs. */
GArray *report_slots(struct replica *replica, uint64_t id, const char *first);

/* One element of admin_conflicts. */
json_t *report_conflict(struct replica *replica, const struct record *entry);

/* The highest directory on this one's path that hides names from readers of the log, or 0. */
uint64_t report_private_directory(struct replica *replica, uint64_t directory);

/* The text of /.banyan/conflicts.log. The caller unrefs it. */
GBytes *report_log_text(struct replica *replica);

#endif
