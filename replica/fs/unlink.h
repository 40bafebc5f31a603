/*
 * An entry that a client removes or renames, and what its going means for a conflict.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_FS_UNLINK_H
#define BANYAN_REPLICA_FS_UNLINK_H

#include "replica/fs/parents.h"
#include "replica/tree/naming.h"

struct victim {
    struct entry *entry; /* NULL if nothing has the name */
    struct place place;  /* its slot */
    struct attributes attributes;
};

/*
 * Seals all that claims the name's slot, so that history gets what was committed, and so that no
 * two sides turn out equal in the middle of the call. It settles, so it comes before victim_find.
 */
void victim_seal(const struct parent *parent);

/* Returns 0 also if nothing has the name. Clear the victim in any case. */
int victim_find(struct volume_call *call, const struct parent *parent, struct victim *victim);
void victim_clear(struct victim *victim);

/* Declares a struct victim that is cleared at the end of its scope. */
#define AUTO_VICTIM __attribute__((cleanup(victim_clear))) struct victim

/* 0 if it can go to make way for a directory, or else for a file. */
int victim_check_type(const struct parent *parent, const struct victim *victim, bool for_directory);

/* Between victim_leave and victim_left, the caller takes the claim off its place. */
struct departure {
    const struct victim *victim;
    struct vacancy *vacancy;
    uint64_t survivor; /* the side that wins by this, or 0 */
    struct vector covered;
    uint64_t aside; /* the key of the conflict that stays open for the others, or 0 */
};

/* `lives_on` if the file gets another name. */
struct departure victim_leave(const struct change *change, const struct victim *victim,
                              bool lives_on);
void victim_left(const struct change *change, struct departure *departure, uint64_t object);

/* All of it, for a removal. `held` is as in naming_remove. */
void victim_remove(const struct change *change, const struct victim *victim,
                   const struct place *held);

#endif
