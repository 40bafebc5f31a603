/* Changes to a file's bytes and attributes, for the calls that make them on the way. */
#ifndef BANYAN_REPLICA_FS_WRITE_H
#define BANYAN_REPLICA_FS_WRITE_H

#include "replica/fs/node.h"

/* Under the lock. Yields. The caller has checked its right to do it, and `no_wait`. */
int write_set_size(struct volume_call *call, struct handle file, uint64_t size);

/* 0 if the caller may cut or extend the file to `size`. */
int write_check_size(const struct volume_call *call, const struct node *node, uint64_t size);

/* Under the lock: applies the times of `set`. */
void write_set_times(struct volume_call *call, struct handle file,
                     const struct new_attributes *set);

#endif
