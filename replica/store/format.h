/* The version of the data directory's format, and the steps from each version to the next. */
#ifndef BANYAN_REPLICA_STORE_FORMAT_H
#define BANYAN_REPLICA_STORE_FORMAT_H

#include "replica/store/store.h"

/* Runs under the lock, and reports through store_fail. All due steps share one transaction. */
typedef void format_step(struct store *store);

struct format {
    unsigned version;
    format_step *create;          /* makes this version from an empty database */
    format_step *const *upgrades; /* upgrades[n] turns version n into n + 1, from 1 on */
};

extern const struct format format_current;

/* As store_open, for a program whose format is `format`. */
struct store *store_open_as(const char *directory, const struct format *format, GError **error);

/* Under the lock: refuses a database that is not ours or is newer, without changing it. */
bool format_check(struct store *store, const struct format *format, GError **error);

/* Under the lock: runs the steps that are due. */
void format_migrate(struct store *store, const struct format *format);

#endif
