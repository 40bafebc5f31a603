/* The site's volumes with their export lists, as of one moment. It never changes once made. */
#ifndef BANYAN_NFSD_CATALOG_H
#define BANYAN_NFSD_CATALOG_H

#include "nfsd/exports.h"

struct exported_volume {
    uint64_t id;
    char *name;
    GArray *rules;
    uint8_t secret[VOLUME_SECRET_SIZE];
};

struct catalog {
    uint64_t generation;
    size_t count;
    struct exported_volume volumes[];
};

/*
 * Replaces *latest, which starts as NULL, if the site's volumes have changed. Returns a new
 * reference to it. References are taken and released on one thread.
 */
struct catalog *catalog_acquire(struct catalog **latest, struct site *site);

/* Takes NULL. */
void catalog_release(struct catalog *catalog);

/* NULL if there is none. */
const struct exported_volume *catalog_find_id(const struct catalog *catalog, uint64_t id);
const struct exported_volume *catalog_find_name(const struct catalog *catalog, const char *name);

/* Whether any volume is exported to the host. */
bool catalog_admits(const struct catalog *catalog, const struct in6_addr *host);

#endif
