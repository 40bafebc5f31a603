/* What the engine keeps in memory about one replica and its members. */
#ifndef BANYAN_REPLICA_SYNC_MEMBERSHIP_H
#define BANYAN_REPLICA_SYNC_MEMBERSHIP_H

#include "replica/role.h"
#include "replica/sync/member.h"

struct membership {
    struct engine *engine;
    uint64_t volume;
    char *name;
    struct role role;
    GPtrArray *shares; /* those of the engine's that are of this volume */

    /* Read again when `stale`. */
    bool stale;
    struct standing standing;
    GPtrArray *members; /* departed ones too; empty until the first invitation */
    GPtrArray *progress;
    bool is_outcast;
    bool may_announce; /* membership_announce has yet to see them */

    /* As of the last engine_refresh. */
    uint64_t sequence;
    bool has_garbage;
    bool has_damage;
    bool has_graft_news;

    uint32_t announced;     /* the admission under which this run gave out its addresses */
    uint64_t share_changes; /* counts shares as they come and go */
    uint64_t pulls_done;    /* counts complete pulls */
    int64_t collect_at;     /* when the next step of collection is due, or 0 */
    bool collecting;        /* a step is left that waits for no other site */
    bool collect_failed;    /* the store refused the last step */
    bool is_collected;      /* no step is due before the next reload, or the next garbage */
    bool is_hurried;        /* a wave is passing in this tick */
    struct upkeep *upkeep;
    int64_t publish_keys_at; /* after the store has refused that */

    int64_t evict_at; /* when the visits end that no opening allows any more, or 0 */

    /* Of a visit. */
    int64_t look_at;   /* when it is next asked whether it was used, or 0 */
    bool has_lapsed;   /* a member says that it has ended */
    unsigned renewals; /* that failed in a row */
    int64_t renew_at;
};

struct membership *membership_find(const struct engine *engine, uint64_t volume);

/* Refreshes the engine first. */
struct membership *membership_named(struct engine *engine, const char *name, GError **error);

void membership_free(struct membership *membership);

/* Takes the lock. If the replica is gone, returns NULL without it. */
struct replica *membership_enter(struct membership *membership);

/* Call it after changing the standing, or a member or progress record. */
void membership_touch(struct membership *membership);

const struct member *membership_member(const struct membership *membership, uint64_t site);

/* Whether this site knows that it has been forgotten. */
bool membership_is_outcast(const struct membership *membership);

/* Whether `member`, which may be NULL, is another site, and both it and this one are members. */
bool membership_is_fellow(const struct membership *membership, const struct member *member);

/* Says that this site was forgotten, and what to do. Free it with g_free. */
char *membership_outcast_message(const struct membership *membership);

/* False, with *error set, unless this site may bring others into the volume. */
bool membership_check_authority(const struct membership *membership, GError **error);

/* Calls rosters_tend if there is news for it. */
void membership_tend_grafts(struct membership *membership);

/* Publishes this site's addresses and first key, if they have changed. */
void membership_announce(struct membership *membership);

#endif
