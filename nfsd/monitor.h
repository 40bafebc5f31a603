/*
 * The machines that may hold locks, noted on disk before they get one. After a restart they, and
 * only they, can take their locks again during a grace period. Safe from any thread.
 */
#ifndef BANYAN_NFSD_MONITOR_H
#define BANYAN_NFSD_MONITOR_H

#include "nfsd/lock_table.h"

struct monitor;

/* Counts a restart. There is a grace period only if someone is noted. `table` must outlive it. */
struct monitor *monitor_open(const char *directory, struct lock_table *table, int64_t grace,
                             GError **error);

/* Strikes off those that hold nothing, and frees. */
void monitor_close(struct monitor *monitor);

/* The state number of NSM: odd, and greater after each restart. */
int32_t monitor_state(const struct monitor *monitor);

/* An array of struct rpc_ends, which the caller unrefs. */
GArray *monitor_list(struct monitor *monitor);

/* The period counts from the start. One that has ended stays so. */
void monitor_set_grace(struct monitor *monitor, int64_t grace);
bool monitor_in_grace(struct monitor *monitor);

bool monitor_may_reclaim(struct monitor *monitor, const struct rpc_ends *ends);

/* Before a new lock is granted. Returns 0; EWOULDBLOCK unless `may_wait`; or another errno. */
int monitor_note(struct monitor *monitor, const struct rpc_ends *ends, bool may_wait);

#endif
