/* Who is on each side of an open conflict. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_PARTIES_H
#define BANYAN_REPLICA_CONFLICT_PARTIES_H

#include "replica/tree/claims.h"

struct party {
    struct author author;
    struct place place; /* where this side put it */
    uint64_t handle;    /* 0 for a side that removed it, or whose move does not hold */
    uint32_t kind;      /* of the object, where there is a handle */
    bool is_plain;      /* this site shows it under the name itself */
    bool has_content;
    struct content content;
};

/* The conflicts that show in the slot, as struct conflict_key. The caller unrefs. */
GArray *parties_conflicts(const struct slot *slot);

/* An array of struct party, which owns its names. The caller unrefs. */
GArray *parties_of(const struct slot *slot, struct conflict_key key);

/* Likewise over all these struct open_conflict, with each side once. */
GArray *parties_of_all(struct replica *replica, const GArray *slots);

/* Where a client of this site finds the side now. Free it with g_free. */
char *parties_shown_path(struct replica *replica, const struct party *party);

/* Of a directory whose move was undone: the directory whose move holds instead, or NULL. */
const struct record *parties_rival_move(struct replica *replica, const struct record *undone);

#endif
