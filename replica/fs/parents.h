/* The directory in which a call makes or removes a name. Under the store's lock. */
#ifndef BANYAN_REPLICA_FS_PARENTS_H
#define BANYAN_REPLICA_FS_PARENTS_H

#include "replica/fs/node.h"

struct parent {
    struct node node;
    struct place place; /* shares the caller's name */
    struct transition *change;
};

/* Opens the directory, checks that the caller may look for `name` there, and fills *change. */
int parent_open(struct volume_call *call, struct handle directory, const char *name,
                struct transition *change, struct parent *parent);

/* Whether the name is one that the table of entries never holds: ".", ".." or "/.banyan". */
bool parent_name_is_reserved(const struct parent *parent);

/* 0 if the caller may make a name here. */
int parent_check_adding(const struct volume_call *call, const struct parent *parent);

/* Call it after the records have changed. Settles, and fills in the attributes after. */
void parent_finish(struct volume_call *call, const struct parent *parent);

#endif
