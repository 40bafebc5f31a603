/*
 * The terms on which this site holds a replica. They are fixed when it is made.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_ROLE_H
#define BANYAN_REPLICA_ROLE_H

#include "replica/exchange.h"

struct role {
    bool is_read_only;
    uint64_t via; /* the volume through whose graft point it was joined on demand, or 0 */
};

struct role replica_role(const struct replica *replica);
void replica_set_role(struct replica *replica, struct role role);
void replica_load_role(struct replica *replica);

bool replica_is_read_only(const struct replica *replica);

/* False, with *error set, for a read-only replica. */
bool replica_check_writable(const struct replica *replica, GError **error);

/*
 * No peer takes the repairs of a read-only replica, so it would keep for ever one that the others
 * never come to make. It only takes directories out of cycles, and only until its next merge:
 * call the first before such a repair, and the second before a merge.
 */
void role_note_repair(struct replica *replica, const struct record *record);
void role_withdraw_repairs(struct replica *replica);

/* For a replica that is about to be deleted. */
void role_forget(struct replica *replica);

#endif
