/* Reports on peers and volumes. engine.h declares most of them. */
#ifndef BANYAN_REPLICA_SYNC_REPORT_H
#define BANYAN_REPLICA_SYNC_REPORT_H

#include <jansson.h>

/* Adds a string to a sorted array, unless it is there. */
void report_add_name(json_t *names, const char *name);

#endif
