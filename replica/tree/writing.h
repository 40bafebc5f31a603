/*
 * Files that are being written. Writes gather in a draft, are saved as blocks when a client
 * commits them or they grow large, and are sealed into a version when they stop.
 * Under the store's lock.
 */
#ifndef BANYAN_REPLICA_TREE_WRITING_H
#define BANYAN_REPLICA_TREE_WRITING_H

#include "replica/store/content.h"
#include "replica/tree/objects.h"

/* Counted, so that it outlasts a save that lets go of the lock. */
struct writing {
    struct object *object; /* these two are NULL once it has ended */
    struct view *view;
    struct draft *draft;
    uint32_t uid;      /* of the last writer */
    int64_t since;     /* steady times: the first write that is not sealed, */
    int64_t last;      /* the last write or commit, */
    int64_t not_until; /* and the end of the pause after a failed save */
    int failure;       /* of the last save, or 0 */
    bool is_committed; /* nothing was written since the last commit */
    bool has_promised; /* what is saved holds writes that a client was told are stable */
    GList link;
};

/* The view's writing, begun if need be, with a write by `uid` noted. */
struct writing *writing_note(struct object *object, struct view *view, uint32_t uid);

/* Drops the writes that are not saved. Harmless if there is no writing. */
void writing_cancel(struct view *view);

/*
 * Saves the draft; `commit` if a client asked for it. Yields as draft_save does, so nothing may
 * be left to settle. ESTALE if the writes were cancelled meanwhile.
 */
int writing_save(struct writing *writing, bool commit, bool no_wait);

/* Whether it has taken all the writes that it may while a damaged block keeps it from saving. */
bool writing_is_stuck(const struct writing *writing);

/* Makes what is saved a version, if the view is being written. Never yields. */
void writing_seal(struct object *object, struct view *view);

/* Gives each written view a version that a peer who knows `known` has not seen. Never yields. */
void writings_protect(struct object *object, const struct vector *known);

/* Seals the files of this replica whose writes were committed. Never yields. */
void writings_seal_promised(struct replica *replica);

/*
 * Saves and seals what is due, or with `all` everything. Yields. Returns the first failure,
 * other than that of a file with a damaged block: no client was told that its writes are stable.
 */
int writings_seal_due(struct site *site, bool all);

/* Saves the largest draft if the drafts hold too much for another write. Yields. */
int writings_throttle(struct site *site, bool no_wait);

/* Takes up the files that were saved, but not sealed, when the replica was last in memory. */
void writings_recover(struct replica *replica);

#endif
