/*
 * Membership and reconciliation, as the daemon drives them. Every function is safe from any
 * thread. Reports are new JSON values, or NULL with *error set.
 */
#ifndef BANYAN_REPLICA_SYNC_SYNC_H
#define BANYAN_REPLICA_SYNC_SYNC_H

#include "replica/site.h"
#include "replica/volume.h"

#include <jansson.h>

struct sync;

struct sync_options {
    const char *listen;    /* ADDR:PORT; port 0 picks one */
    const char *advertise; /* comma-separated HOST:PORT for peers to dial; NULL to work it out */
    int64_t interval;      /* between pulls when no nudge comes */
    int64_t visit_idle;    /* after which a replica that was joined on demand is dropped */
};

/* Makes the site's key on first use, listens, and starts the thread that serves all links. */
struct sync *sync_start(struct site *site, const struct sync_options *options, GError **error);

/* Makes calls that wait return at once. Call it before stopping the threads that make them. */
void sync_interrupt(struct sync *sync);
void sync_stop(struct sync *sync);

/* The ADDR:PORT that is bound. */
const char *sync_address(const struct sync *sync);

/* A single-use token, valid for `lifetime`, for a full or a `read_only` member. Free it with
 * g_free. */
char *sync_invite(struct sync *sync, const char *volume, int64_t lifetime, bool read_only,
                  GError **error);

/* Waits until the inviter has admitted this site and the first copy is here: {volume, site}. */
json_t *sync_join(struct sync *sync, const char *token, bool stores_all, GError **error);

/*
 * Seals, then exchanges with every reachable peer until nothing is left to do, collection
 * included. `volume` may be NULL for all. Returns {synced: [SITE], unreachable: [SITE]}; fails
 * if a reachable peer refuses this site or a pull cannot finish.
 */
json_t *sync_now(struct sync *sync, const char *volume, GError **error);

/*
 * Exchanges likewise, but seals nothing, minds no peer's failure, and waits no longer than
 * `patience`. False only if the daemon is stopping.
 */
bool sync_hear(struct sync *sync, int64_t patience);

/* Asks reachable peers for what is damaged here, and waits for their answers. */
bool sync_repair(struct sync *sync, GError **error);

/*
 * [{name, id, connected, paused, addresses: [], volumes: [], backlog, receiving_bytes, problem,
 *   last_seen (when it last had a link to this site, or null), send_limit, receive_limit,
 *   schedule, off_schedule, features, key, key_number}]
 */
json_t *sync_peers(struct sync *sync);

/*
 * {read_only, on_demand, members: [SITE], read_only_members: [SITE], on_demand_members: [SITE],
 *  collection_waits_for: [SITE]}
 */
json_t *sync_volume(struct sync *sync, const char *volume, GError **error);

/* The same for every volume, in an object by name. */
json_t *sync_volumes(struct sync *sync);

/* As engine_exchanges and engine_transfers, in replica/sync/exchanges.h. */
GArray *sync_exchanges(struct sync *sync);
json_t *sync_transfers(struct sync *sync);

/* What is NULL stays as it is. */
struct peer_terms {
    const uint64_t *send_limit; /* bytes a second; 0 lifts it */
    const uint64_t *receive_limit;
    const char *schedule; /* as for schedule_parse; "always" or "" lifts it */
};

bool sync_set_terms(struct sync *sync, const char *peer, const struct peer_terms *terms,
                    GError **error);
bool sync_pause(struct sync *sync, const char *peer, bool paused, GError **error);
bool sync_set_online(struct sync *sync, bool online, GError **error);
bool sync_is_online(struct sync *sync);

/* {site, key (the start of the one in use), key_number} */
json_t *sync_key(struct sync *sync);

enum key_change {
    KEY_ROTATE, /* refused if a peer is known to be too old for it */
    KEY_ROTATE_ANYWAY,
    KEY_RESET, /* to one that the old one does not vouch for */
};

/* Replaces this site's key, and makes all links anew. */
bool sync_change_key(struct sync *sync, enum key_change change, GError **error);

/* Removes a member from every volume that it shares with this site. */
bool sync_forget(struct sync *sync, const char *peer, GError **error);

/* Makes `name` a graft point for `target`. This site must be a full member of both volumes. */
bool sync_graft(struct sync *sync, struct handle directory, const char *name, const char *target,
                GError **error);

/* [{volume, path, target, state, locations: [{site, addresses}], problem}]; `volume` may be NULL.
 */
json_t *sync_grafts(struct sync *sync, const char *volume, GError **error);

/* Deletes the replica. Without `force`, only once another member has all its changes. */
bool sync_leave(struct sync *sync, const char *volume, bool force, GError **error);

#endif
