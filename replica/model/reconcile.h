/* Merging one object's record with a peer's, and the repairs that follow. */
#ifndef BANYAN_REPLICA_MODEL_RECONCILE_H
#define BANYAN_REPLICA_MODEL_RECONCILE_H

#include "replica/model/edit.h"

struct side {
    const struct record *record; /* NULL if this side has none */
    /* All that this side has merged, or NULL if that is not known. */
    const struct vector *knowledge;
    /* Of our side: whether the bytes are stored here. NULL stands for no. */
    bool (*has_content)(void *context, const struct content *content);
    void *context;
    /* Of our side: no peer takes its changes, so it leaves all but the join to the others. */
    bool only_joins;
};

/* Buries, joins, and leaves only versions whose content one side has. One record may be NULL. */
struct record *reconcile(const struct editor *editor, struct side ours, struct side theirs);

/* Points the places under a merged directory at the one that `resolve` says stands for it. */
void repair_parents(struct record *record, uint64_t (*resolve)(void *context, uint64_t parent),
                    void *context);

/* Of two directories in a cycle, whether `left` is the one to move. */
bool repair_yields_first(const struct record *left, const struct record *right);

/* Takes a directory out of a cycle. `origin_is_usable` says whether its old parent still stands. */
void repair_undo_move(struct record *record, bool origin_is_usable);

/* Gives up the names at `place` in favour of the object `winner`. */
void repair_merge(struct record *record, const struct place *place, uint64_t winner);

/*
 * Whether a version was written under this removed name without sight of its successor. If this
 * site still shows the object there, whatever has taken the name counts as a successor.
 */
bool repair_can_reclaim(const struct record *record, const struct fact *removal, bool is_shown);
void repair_reclaim(struct record *record, const struct fact *removal);

/* Whether `version`, under `name`, may be what the removal made way for. */
bool repair_follows_removal(const struct fact *removal, const struct fact *name,
                            const struct fact *version);

/* Sets the names at `place` aside in the conflict `key`; a key of 0 ends that. */
void repair_set_aside(struct record *record, const struct place *place, uint64_t key);

#endif
