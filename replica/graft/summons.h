/*
 * The volumes that calls have asked for through graft points, and that are not here. The engine
 * joins them. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_GRAFT_SUMMONS_H
#define BANYAN_REPLICA_GRAFT_SUMMONS_H

#include "replica/exchange.h"

struct wait;

struct summons {
    uint64_t via; /* the volume with the graft point */
    uint64_t volume;
};

GHashTable *summons_new_table(void);

/* EINPROGRESS while the volume is being joined; or the errno of an attempt that just failed. */
int summons_issue(struct site *site, uint64_t via, uint64_t volume);

/* After summons_issue has returned EINPROGRESS: the wait that ends with the answer. */
struct wait *summons_latest_wait(struct site *site);

/* The struct summons that wait for an answer, by volume. The caller unrefs the array. */
GArray *summons_list(struct site *site);

/* `failure` is NULL if the volume has arrived. */
void summons_answer(struct site *site, uint64_t volume, const GError *failure);

/* For a daemon that is stopping: the calls that wait get EWOULDBLOCK. */
void summons_release_all(struct site *site);

/* Why the latest attempt to join the volume failed, or NULL. */
const char *summons_problem(struct site *site, uint64_t volume);

/* Whether a call has entered the replica since this was last asked. */
bool summons_take_use(struct replica *replica);

/* Whether a replica that was joined on demand holds nothing that only this site has a use for. */
bool summons_can_dismiss(struct replica *replica);

#endif
