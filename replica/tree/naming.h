/*
 * Changes to one claim, which a place and a handle single out. Clients' operations and
 * resolutions are both made of these. Under the store's lock; each replaces records.
 */
#ifndef BANYAN_REPLICA_TREE_NAMING_H
#define BANYAN_REPLICA_TREE_NAMING_H

#include "replica/tree/claims.h"

/* Who changes which replica. */
struct change {
    struct replica *replica;
    struct editor editor;
};

struct change change_begin(struct replica *replica, uint32_t uid);

/* Seals the saved writes of all that claims the place. */
void change_seal(const struct change *change, const struct place *place);

/* Marks what follows as a person's choice, which can be undone. Seals the slot's files first. */
void change_choose(const struct change *change, const struct place *place, enum outcome outcome,
                   uint64_t kept_site);

struct claimant {
    struct object *object;
    struct view *view;
    const struct fact *name;
    const struct fact *version; /* NULL for a directory */
};

/* Seals the file's saved writes first. False if it does not claim the place. */
bool naming_find(const struct change *change, const struct place *place, uint64_t handle,
                 struct claimant *claimant);

/* Adds the claim's effective vector to `vector`. */
void naming_add_vector(const struct change *change, const struct place *place, uint64_t handle,
                       struct vector *vector);

/* The object that has this view and no other, isolating it if need be. */
struct object *naming_single_out(const struct change *change, struct object *object,
                                 struct view *view);

/*
 * Removes the name, or discards the orphan. With `held`, the file stays under that name at this
 * site alone. Returns the id of the object that had the name.
 */
uint64_t naming_remove(const struct change *change, const struct place *place, uint64_t handle,
                       const struct place *held);

/* Removes a directory's name and all that is below it. */
void naming_remove_tree(const struct change *change, const struct place *place, uint64_t handle);

/*
 * The first half of a rename: returns the record without the name, for naming_put, and sets
 * *name to a model for the new one, which the caller unrefs. NULL if there is no such claim.
 */
struct record *naming_lift(const struct change *change, const struct place *place, uint64_t handle,
                           struct fact **name);

/* Takes the record, names it like `model` but at `place`, and shows it under the plain name. */
struct object *naming_put(const struct change *change, struct record *record,
                          const struct fact *model, const struct place *place);

void naming_move(const struct change *change, const struct place *from, uint64_t handle,
                 const struct place *to);

/*
 * Gives the side that wins a fresh name, and a fresh version that descends from `covered` too.
 * `content` replaces its bytes, unless it is NULL.
 */
void naming_confirm(const struct change *change, const struct place *place, uint64_t handle,
                    const struct vector *covered, const struct content *content);

/* Sets the slot's claims aside in the conflict `key`; a key of 0 ends that. */
void naming_set_aside(const struct change *change, const struct place *place, uint64_t key);

/* Whether nothing claims the place, and no conflict copy stands there. */
bool naming_is_free(struct replica *replica, const struct place *place);

/* A free STEM.SITE.EXT beside the place. Free it with g_free. */
char *naming_label(struct replica *replica, const struct place *place, uint64_t site);

#endif
