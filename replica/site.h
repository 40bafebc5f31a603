/* A site: one data directory and the replicas in it. Every function is safe from any thread. */
#ifndef BANYAN_REPLICA_SITE_H
#define BANYAN_REPLICA_SITE_H

#include "base/environment.h"
#include "base/error.h"

struct site;

struct site_settings {
    bool relaxed;           /* name changes are flushed within a second, not before the reply */
    int64_t history_age;    /* how long replaced versions stay; 0 turns history off */
    uint64_t history_bytes; /* the cap on history; 0 for a tenth of the disk */
    uint64_t scrub_rate;    /* bytes a second that the scrub reads; 0 turns it off */
    uint64_t cache_bytes;   /* the cap on fetched blocks that are not pinned */
};

#define SITE_SETTINGS_DEFAULT                                                                      \
    ((struct site_settings){.history_age = 30 * DAY, .scrub_rate = 1 << 20, .cache_bytes = 1 << 30})

/* Whether `name` can name a site or a volume: 1 to 63 letters, digits, '-' and '_'. */
bool site_name_is_valid(const char *name);

/*
 * Opens `directory`, and sets it up on first use. `name` names a new site; if it is NULL,
 * `default_name` does. A `name` other than an existing site's is an error. Starts no thread.
 */
struct site *site_open(const char *directory, const char *name, const char *default_name,
                       const struct environment *environment, GError **error);

/* Saves buffered writes, flushes and frees. No other thread may be using the site. */
void site_close(struct site *site);

/* Before site_close: makes long work, such as `fsck` or a large merge, fail soon. */
void site_interrupt(struct site *site);

/* Frees without saving anything, as a crash would. */
void site_abandon(struct site *site);

void site_configure(struct site *site, const struct site_settings *settings);
const char *site_name(const struct site *site);

/*
 * Does the work that is due: sealing, delayed flushes, thinning history, giving blocks back and
 * scrubbing. Returns how long the caller can sleep. One thread at a time calls it.
 */
int64_t site_maintain(struct site *site);

enum site_event {
    SITE_WORK_DUE,        /* call site_maintain sooner than it said */
    SITE_RECORDS_CHANGED, /* peers have something to pull, or a block needs repair */
};

/* One listener per event; NULL removes it. It runs under the site's lock and only wakes a thread.
 */
void site_listen(struct site *site, enum site_event event, void (*listener)(void *context),
                 void *context);

/* Saves and seals every written file, and flushes. */
bool site_seal(struct site *site, GError **error);

enum volume_policy {
    POLICY_REVIEW,
    POLICY_KEEP_BOTH,
};

/* A NULL field is left as it is, or takes its default. */
struct volume_options {
    const enum volume_policy *policy;
    const bool *block_conflicts;
    const char *local_names; /* patterns, with spaces or commas between them */
    const char *exports;     /* stays at this site; the caller has checked its syntax */
};

/* These are durable on return. The root of a new volume belongs to `uid` and `gid`. */
bool site_create_volume(struct site *site, const char *name, uint32_t uid, uint32_t gid,
                        const struct volume_options *options, GError **error);
bool site_set_volume(struct site *site, const char *name, const struct volume_options *options,
                     GError **error);

/* Copies the running site to `directory`, which must be absent or empty, as of one moment. */
bool site_backup(struct site *site, const char *directory, GError **error);

#endif
