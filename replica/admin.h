/*
 * What an administrator asks of a site. Safe from any thread; changes are durable on return.
 * Reports are new JSON values, or NULL with *error set. Times are RFC 3339 in UTC, and names
 * and paths are spelled by text_escape.
 */
#ifndef BANYAN_REPLICA_ADMIN_H
#define BANYAN_REPLICA_ADMIN_H

#include "replica/site.h"

#include <jansson.h>

/*
 * [{name, policy, block_conflicts, exports, objects, tombstones, stored_bytes, history_bytes,
 *   open_conflicts, storing_members: [SITE],
 *   counts: {updates, name_creations}}]
 */
json_t *admin_volumes(struct site *site);

/* The same, for the volume of that name alone. */
json_t *admin_volumes_named(struct site *site, const char *name);

/* [string]: what needs attention, such as a full disk, damage, or a copied data directory. */
json_t *admin_alerts(struct site *site);

/* {volume, digest} */
json_t *admin_digest(struct site *site, const char *volume, GError **error);

/*
 * {id, type, mode, uid, gid, size, links, mtime, conflict (an id or null),
 *  pinned, stored, holders: [SITE], warning,
 *  versions: [{version, site, uid, size, mtime, hash, shown, vector: {SITE: n}}]}
 */
json_t *admin_stat(struct site *site, const char *volume, const char *path, GError **error);

/*
 * [{id, volume, kind, path, state, sites: [SITE], detected,
 *   versions: [{site, uid, time, size, hash, path}], ancestor: {size, hash} or null,
 *   outcome, resolved_by: {site, uid, time}}], the last two only once it has ended.
 * `volume` may be NULL for all volumes.
 */
json_t *admin_conflicts(struct site *site, const char *volume, bool with_resolved, GError **error);

enum resolution_kind {
    RESOLVE_KEEP,
    RESOLVE_KEEP_BOTH,
    RESOLVE_WITH,
    RESOLVE_RESTORE,
    RESOLVE_DISCARD,
    RESOLVE_RETRY,
    RESOLVE_UNDO,
};

struct resolution {
    enum resolution_kind kind;
    const char *site;     /* RESOLVE_KEEP */
    int file;             /* RESOLVE_WITH: an open regular file, read from offset 0 */
    uint32_t uid;         /* who asks, for the log */
    const char *revision; /* unless NULL, fails with ECANCELED if the conflict has another now */
    const char *path;     /* RESOLVE_RESTORE: where to, or NULL for the old path */
};

/* Settles one conflict, wholly or not at all. */
bool admin_resolve(struct site *site, const char *id, const struct resolution *resolution,
                   GError **error);

/* [{version, site, uid, size, mtime, hash, from, until (null if current)}], newest first. */
json_t *admin_history(struct site *site, const char *volume, const char *path, GError **error);

/*
 * Brings back one `version` of a file or, if that is NULL, a file or tree as it was at `time`.
 * What it replaces goes to history; names made since are left alone. Returns {restored: n}.
 */
json_t *admin_restore(struct site *site, const char *volume, const char *path, const char *version,
                      int64_t time, uint32_t uid, GError **error);

/*
 * Checks the database, the tree and every block: {objects, blocks, problems: [string]}.
 * Damaged blocks are listed for repair from peers. `repair` also mends what needs no peer.
 */
json_t *admin_fsck(struct site *site, bool repair, GError **error);

#endif
