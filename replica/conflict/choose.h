/* The ways to settle each kind of conflict. Under the store's lock; the caller settles. */
#ifndef BANYAN_REPLICA_CONFLICT_CHOOSE_H
#define BANYAN_REPLICA_CONFLICT_CHOOSE_H

#include "replica/tree/naming.h"

/* Update and name conflicts. Keeps one claim of the slot; `content`, unless NULL, goes into it. */
void choose_side(const struct change *change, const struct place *place, uint64_t handle,
                 const struct content *content);

/* Gives each side a name of its own, in these slots, which are struct open_conflict. */
void choose_all_sides(const struct change *change, const GArray *slots);

/* Remove conflicts. Puts an orphan back under its path; `content` is as above. */
void choose_restore(const struct change *change, const struct place *place, uint64_t handle,
                    const struct content *content);

/* Move conflicts. Keeps the directory at `place`, or also a copy at each of its other places. */
void choose_place(const struct change *change, uint64_t directory, const struct place *place);
void choose_all_places(const struct change *change, uint64_t directory);

/* Cycles. Makes the move that was undone hold after all, or gives the results of both moves. */
void choose_undone_move(const struct change *change, uint64_t directory);
void choose_both_moves(const struct change *change, uint64_t directory);

/* Takes back the resolution that ended this conflict, wholly or not at all. Settles. */
bool choose_undo(const struct change *change, uint64_t conflict, GError **error);

#endif
