/*
 * What a site and its replicas keep in memory, for the files below replica/ alone. All of it is
 * under the store's lock. A rollback frees every replica, so no pointer outlasts the lock.
 */
#ifndef BANYAN_REPLICA_STATE_H
#define BANYAN_REPLICA_STATE_H

#include "replica/exchange.h"
#include "replica/model/edit.h"

#include <stdatomic.h>

#define NEVER INT64_MAX
#define THINNING_TIERS 3

/* Keeps the blocks of a file that an administrator hands in, until a version has them. */
#define UPLOAD_HOLDER UINT64_C(1)

enum chore {
    CHORE_SEAL,
    CHORE_FLUSH,
    CHORE_HISTORY,
    CHORE_TIDY,
    CHORE_SCRUB,
    CHORES,
};

struct listener {
    void (*call)(void *context);
    void *context;
};

struct site {
    struct store *store;
    const struct environment *environment;
    char *name;
    uint64_t id;
    uint64_t run;
    uint64_t instance;
    atomic_uint_fast64_t write_verifier;
    atomic_uint_fast64_t list_generation;
    atomic_uint mishaps; /* a bit for each enum mishap_kind that was noted */
    GArray *user_map;    /* see ids.h */
    GArray *group_map;
    GMutex upload_lock; /* taken before the store's */

    struct site_settings settings;
    GPtrArray *replicas; /* NULL until they are loaded */
    GHashTable *replicas_by_id;
    GHashTable *alerts;
    struct listener listeners[SITE_RECORDS_CHANGED + 1];
    bool records_changed;
    bool has_open_agenda;
    struct docket *docket;    /* NULL unless resolvers run */
    atomic_bool is_resolving; /* they have yet to look at some conflict */
    int64_t due[CHORES];      /* steady times */
    uint64_t last_id;

    GQueue clean_objects; /* most recently used first */
    GQueue dirty_objects;
    GQueue writings;
    size_t cached_names; /* of all replicas */
    GHashTable *routes;  /* through graft points */
    GHashTable *summonses;
    uint64_t last_summoned;
    struct demands *demands; /* for contents that are not here */
};

struct replica {
    struct site *site;
    struct shelf shelf;
    uint64_t id;
    char *name;
    char *exports;
    enum volume_policy policy;
    bool block_conflicts;
    bool has_damage;    /* some record fails its checksum */
    char **local_names; /* patterns */
    bool is_read_only;  /* these two are its role */
    uint64_t via;
    struct vector horizon; /* see graft/horizon.h */
    bool was_used;         /* through a graft point */
    bool has_graft_news;
    GArray *changed_grafts;   /* see graft_take_changed; NULL stands for all */
    GHashTable *graft_points; /* NULL until they are read */

    struct replica_totals totals;
    struct dot last;         /* given out by this run */
    struct vector knowledge; /* of other runs */
    bool totals_changed;

    GHashTable *objects;
    GHashTable *names;
    struct agenda *agenda;
    struct vacancies *vacancies;
    struct selection *selection;

    bool may_have_empty_shadows;
    uint64_t collected_through;
    struct vector awaited; /* knowledge for lack of which tombstones were kept */
    int64_t thinned_through[THINNING_TIERS];

    /* Counters for what is made from the conflict log: of it and the open conflicts, and of paths.
     */
    uint64_t conflict_changes;
    uint64_t directory_changes;

    /* The times of the directories under /.banyan, and the text of its log. */
    int64_t load_time;
    int64_t orphanage_time;
    int64_t history_time;
    int64_t log_time;
    uint64_t log_changes;   /* the sum of the two counters, as of the text */
    int64_t log_rest_until; /* a steady time */
    GBytes *log_text;
};

/* site_enter with a choice of access. False, without the lock, as store_begin. */
bool site_begin(struct site *site, enum store_access access);

/* site_enter for long work, which site_interrupt may roll back. It flushes others' work first. */
void site_enter_at_length(struct site *site);

/* After a call that may have let go of the lock: loads the replicas again if they were lost. */
void site_resume(struct site *site);

/* Leaves and flushes. If `done` is false, *error is set already. Returns whether all went well. */
bool site_leave_durably(struct site *site, bool done, GError **error);

/* The exported replica of that name, or NULL with *error set. */
struct replica *site_find_volume(struct site *site, const char *name, GError **error);

int64_t site_time(const struct site *site);

/* The time now, or just after `previous` if the clock has not passed it. */
int64_t site_time_after(const struct site *site, int64_t previous);

/* An id for an object or a row of history. Consecutive ids keep the tables compact. */
uint64_t site_new_id(struct site *site);

/* Asks for the chore to be done within `delay`. */
void site_schedule(struct site *site, enum chore chore, int64_t delay);

/* Without the lock: gives up history for disk space. Returns whether any came of it. */
bool site_make_room(struct site *site);

void replicas_load(struct site *site);
void replicas_unload(struct site *site);
void replicas_write_back(struct site *site);

/* The highest counter of each writer up to which everything has been merged. */
const struct vector *replica_knowledge(struct replica *replica);

struct editor replica_editor(struct replica *replica, uint32_t uid);

/* The totals, which the caller is about to change. */
struct replica_totals *replica_edit_totals(struct replica *replica);

/* Numbers a change, and has peers told of it. */
uint64_t replica_next_sequence(struct replica *replica);

/* The name of a member, past or present. Free it with g_free. */
char *replica_site_name(struct replica *replica, uint64_t site);

void replica_load_settings(struct replica *replica);
void replica_make_secret(struct replica *replica);
void replica_set_damaged(struct replica *replica, bool damaged);

#endif
