/*
 * /.banyan/resolvers, which holds the users' resolver lists. It has no record: every replica has
 * it. Its files are ordinary objects, so they replicate, and editors can save them by rename.
 */
#ifndef BANYAN_REPLICA_FS_LISTS_H
#define BANYAN_REPLICA_FS_LISTS_H

#include "replica/fs/node.h"

int lists_open(struct node *node);

/* Whether the object is a file of that directory. */
bool lists_hold(const struct object *object);

/* A file there is private, whatever its mode, and is the user's whose number it has for a name. */
void lists_restrict(const struct object *object, struct attributes *attributes);

/* 0 if the caller may make this name there: its own number, or one that is no number. */
int lists_check_name(const struct caller *caller, const char *name);

#endif
