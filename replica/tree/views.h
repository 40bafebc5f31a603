/* How the inodes that clients hold follow the versions of a record. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_VIEWS_H
#define BANYAN_REPLICA_TREE_VIEWS_H

#include "replica/tree/objects.h"

/* The caller unrefs it. */
GByteArray *views_encode(const struct object *object);
void views_decode(struct object *object, const void *bytes, size_t length);

/* The object's view with this handle, or NULL. */
struct view *views_get(const struct object *object, uint64_t handle);

/* The view that a client means by `handle`, or NULL. Sets *object either way. */
struct view *views_resolve(struct replica *replica, uint64_t handle, struct object **object);

/* The view that is no conflict copy, else the first; NULL if there is none. */
struct view *views_main(const struct object *object);

bool views_are_being_written(const struct object *object);

/* Matches the views to the record's live versions. Returns whether any came, went or moved on. */
bool views_follow(struct object *object);

/* Whether views_follow would change nothing. */
bool views_are_current(const struct object *object);

/* Hands a view, with its handle and unsealed writes, to another object's `version`. */
void views_move(struct view *view, struct object *from, struct object *to, struct dot version);

/* Makes the handle of a view that was merged away lead to the object that stands for it. */
void views_inherit(struct object *heir, const struct view *merged, uint64_t merged_object);

void view_set_content(struct object *object, struct view *view, const struct content *content);

/* Moves the ctime forward, and with `modified` sets the mtime. */
void view_touch(struct object *object, struct view *view, bool modified);

#endif
