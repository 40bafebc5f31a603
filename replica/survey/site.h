/* What the console asks of a site beyond replica/admin.h, under the same conventions. */
#ifndef BANYAN_REPLICA_SURVEY_SITE_H
#define BANYAN_REPLICA_SURVEY_SITE_H

#include "replica/model/content.h"
#include "replica/site.h"

#include <jansson.h>

/* {total_bytes, free_bytes, used_bytes}: the data directory's disk, and the site's blocks on it. */
json_t *survey_disk(struct site *site);

/* Changes with any record, and when resolvers start or come to rest. It reads nothing from the
 * store. */
uint64_t survey_position(struct site *site);

/*
 * Reads `count` bytes, all within its size, of a version that a report has named. Fails with
 * ENOENT if it is no longer kept.
 */
bool survey_read(struct site *site, const char *volume, const struct content *content,
                 uint64_t offset, void *buffer, size_t count, GError **error);

#endif
