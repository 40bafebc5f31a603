/* The one door through which records change. Entries follow at the next settle. */
#ifndef BANYAN_REPLICA_TREE_CHANGE_H
#define BANYAN_REPLICA_TREE_CHANGE_H

#include "replica/tree/objects.h"

/* A copy of the record, or an empty one of this kind, for tree_put. */
struct record *tree_edit(struct replica *replica, uint64_t id, uint32_t kind);

/* Takes the record, and makes it the replica's. Facts and claims of the old one are gone then. */
struct object *tree_put(struct replica *replica, struct record *record);

/* Has every slot that the object claims arranged again. */
void tree_queue_claims(struct object *object);

/* Has the slot arranged again in which the directory's counterpart hangs in the orphanage. */
void tree_queue_shadow(struct replica *replica, const struct record *directory);

/* Has every slot in the directory, and in its shadow, arranged again. */
void tree_queue_children(struct replica *replica, uint64_t directory);

/* Has every slot that has an entry arranged again. */
void tree_queue_all(struct replica *replica);

/* An unused id that follows from `seed`, so that sites which resolve alike agree. */
uint64_t tree_derive_id(struct replica *replica, uint64_t seed, const char *purpose);

/* A copy of the record, without the version that the view shows. */
struct record *tree_without_view(const struct object *object, const struct view *view);

/*
 * Moves one of several views into a new object `id` with the same names, so that it can change
 * alone. Nothing that clients see changes. Returns the object that has the view now.
 */
struct object *tree_isolate(const struct editor *editor, struct object *object, struct view *view,
                            uint64_t id);

/* Moves the view of a site-local object into a replicated one, whose record the caller puts. */
struct record *tree_publish(const struct editor *editor, struct object *object);

/*
 * Replaces, in `record`, the view's version by one like `model` that descends from it. The view
 * goes with it.
 */
void tree_succeed_version(const struct editor *editor, const struct object *object,
                          struct view *view, struct record *record, const struct fact *model);

#endif
