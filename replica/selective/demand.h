/* How readers and writers get the contents that are not stored here: they ask the engine. */
#ifndef BANYAN_REPLICA_SELECTIVE_DEMAND_H
#define BANYAN_REPLICA_SELECTIVE_DEMAND_H

#include "replica/exchange.h"
#include "replica/store/cache.h"
#include "replica/volume.h"

/*
 * Without the lock: reads bytes within a content of the volume, and waits while those that are
 * not here are fetched. Returns 0 or an errno: EIO if no holder is in reach.
 */
int site_read_content(struct site *site, uint64_t volume, const struct content *content,
                      uint64_t offset, void *buffer, size_t count);

/*
 * Without the lock, after a command has failed with `*error`: if that was for lack of contents
 * which it has asked for, waits for them, clears the error and returns true, for one more try.
 * `*tries` starts as 0.
 */
bool site_await_contents(struct site *site, unsigned *tries, GError **error);

/* Without the lock. With an errno, fails all waits now and later; 0 ends that. They fail at first.
 */
void site_refuse_demands(struct site *site, int code);

/* Without the lock: frees disk space, if need be with half the cache. Returns whether it did. */
bool site_shrink_cache(struct site *site);

/* All that follows needs the lock. */

/* These return 0 if the call can go on, and otherwise what it should return: see wait.h. */
int demand_range(struct volume_call *call, struct replica *replica, const struct content *content,
                 uint64_t offset, size_t count);
int demand_whole(struct volume_call *call, struct replica *replica, const struct content *content);

/*
 * Whether a new version may have this content: it is stored, or a name shows it. If not, it is
 * asked for, and the command should fail with ENODATA.
 */
bool demand_revival(struct replica *replica, const struct content *content);

uint64_t site_cache_limit(const struct site *site);

/* Whether the cache should take a content of this size as a whole. */
bool site_can_cache(const struct site *site, uint64_t size);

/* The rest is for the site and its engine. */
struct demand {
    struct cache_range range;
    bool is_whole; /* it is to be kept, and not only cached */
    struct wait *wait;
};

struct demands *demands_new(void);
void demands_free(struct demands *demands);

/* The oldest that the engine has not seen, or NULL. It lasts until demand_end. */
struct demand *demand_take(struct site *site);
void demand_end(struct site *site, struct demand *demand, int code);

#endif
