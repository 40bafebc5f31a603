/* The users whom a conflict concerns, for the files of replica/mail. Under the store's lock. */
#ifndef BANYAN_REPLICA_MAIL_INVOLVED_H
#define BANYAN_REPLICA_MAIL_INVOLVED_H

#include "replica/conflict/parties.h"
#include "replica/store/conflicts.h"

/* A user, and a place at which they wrote, moved or own something that is in the conflict. */
struct involvement {
    uint32_t uid;
    const struct place *place; /* points into the rows or the parties */
};

/* `rows` are the conflict's struct open_conflict, and not none. The caller unrefs the array. */
GArray *involved_users(struct replica *replica, const GArray *rows, const GArray *parties);

bool involved_is_removal(enum conflict_kind kind, const struct party *party);

#endif
