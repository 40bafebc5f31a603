/* The lock manager's parts, and what it tells clients unasked. */
#ifndef BANYAN_NFSD_LOCKS_H
#define BANYAN_NFSD_LOCKS_H

#include "nfsd/messenger.h"
#include "nfsd/monitor.h"

struct locks {
    struct lock_table *table;
    struct monitor *monitor;
    struct messenger *messenger;
};

/* `address` is the server's. */
struct locks *locks_open(const char *directory, const struct address *address, int64_t grace,
                         GError **error);

/* Once the server answers: asks those who held locks to take them again. */
void locks_announce_restart(struct locks *locks);

/* Takes a client's answer to an offer. */
void locks_take_answer(struct locks *locks, const nlm4_result *answer);

/* Takes NULL. */
void locks_close(struct locks *locks);

#endif
