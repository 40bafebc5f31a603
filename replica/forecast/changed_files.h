/* The model is of one file, so a volume's forecast must know how many files share its updates. */
#ifndef BANYAN_REPLICA_FORECAST_CHANGED_FILES_H
#define BANYAN_REPLICA_FORECAST_CHANGED_FILES_H

#include "replica/site.h"

/*
 * Sets *count to the number of files whose present version was written, at any site, in the last
 * `span` nanoseconds. For a large volume that is an estimate. Safe from any thread.
 */
bool changed_files_count(struct site *site, const char *volume, int64_t span, uint64_t *count,
                         GError **error);

#endif
