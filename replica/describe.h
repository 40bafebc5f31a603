/* The values that reports are made of. Each function returns a new one. */
#ifndef BANYAN_REPLICA_DESCRIBE_H
#define BANYAN_REPLICA_DESCRIBE_H

#include "replica/state.h"

#include <jansson.h>

json_t *describe_bytes(const char *bytes);
json_t *describe_time(int64_t time);
json_t *describe_id(uint64_t id);
json_t *describe_hash(const struct hash *hash);
json_t *describe_site(struct replica *replica, uint64_t site);

/* The name of an enum file_type. It is a constant. */
const char *describe_type(uint32_t type);

/* {site, uid, time} */
json_t *describe_author(struct replica *replica, const struct author *author);

/* {size, hash} */
json_t *describe_content(const struct content *content);

/* {version, site, uid, size, mtime, hash} */
json_t *describe_version(struct replica *replica, const struct fact *version, int64_t mtime);

/* Leaves the site after a report. If the store failed meanwhile, the report is freed. */
json_t *describe_finish(struct site *site, json_t *report, GError **error);

#endif
