/*
 * What an administrator asks about selective replication, in the manner of admin.h. A path may be
 * a pattern. One that leads through a graft point is about the grafted volume.
 */
#ifndef BANYAN_REPLICA_SELECTIVE_REPORT_H
#define BANYAN_REPLICA_SELECTIVE_REPORT_H

#include "replica/exchange.h"

#include <jansson.h>

struct entry;

/*
 * {volume, store, rules: [{path, pinned}], state, problem, stored_files, stored_bytes,
 *  missing_files, missing_bytes, unconfirmed_files, unconfirmed_bytes, cache_bytes, cache_limit}
 */
json_t *admin_pins(struct site *site, const char *volume, GError **error);

/* Returns at once, with what admin_pins would. */
json_t *admin_pin(struct site *site, const char *volume, const char *path, bool pins,
                  GError **error);

/*
 * Walks a tree: {files, bytes, stored_files, stored_bytes, missing_files, single_files,
 * unheld_files, at_risk: [{path, size, holders}], sites: {SITE: {files, bytes}}}
 */
json_t *admin_holdings(struct site *site, const char *volume, const char *path, GError **error);

/* Under the lock: adds `pinned` and, for a file, `stored`, `holders` and `warning`. */
void report_add_holders(json_t *report, struct replica *replica, const struct entry *entry,
                        const struct content *content);

/* Under the lock: [SITE], the members that are known to pin everything. */
json_t *report_storing_members(struct replica *replica);

/* For the files of the reports. */
struct pin_place {
    uint64_t volume;
    char *pattern;      /* from that volume's root */
    uint64_t directory; /* the deepest that it spells out */
    bool is_plain;      /* it has no wildcard that is meant as one */
    char *file;         /* the name in that directory, if it ends in a file */
    int code;           /* why it could not be followed to its end, or 0 */
};

/* Without the lock. False, with *error set, if there is no such volume. Otherwise clear it. */
bool pin_place_find(struct pin_place *place, struct site *site, const char *volume,
                    const char *path, GError **error);
void pin_place_clear(struct pin_place *place);

/* A pattern may match nothing yet, but a plain path that leads nowhere is an error. */
bool pin_place_check(const struct pin_place *place, const char *volume, GError **error);

/* Under the lock: [SITE], this one first. */
json_t *report_holders(struct replica *replica, const GPtrArray *members, const struct entry *entry,
                       const struct content *content);

#endif
