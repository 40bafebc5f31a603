/* Unix permission rules, as Linux applies them. No I/O. */
#ifndef BANYAN_REPLICA_FS_PERMISSIONS_H
#define BANYAN_REPLICA_FS_PERMISSIONS_H

#include "replica/model/object.h"
#include "replica/volume.h"

/* Whether the mode gives the caller all of these R_OK, W_OK and X_OK bits. */
bool permits(const struct caller *caller, const struct attributes *file, int bits);

/*
 * A server cannot tell an open file from a closed one, so the owner may always read and write,
 * and whoever may run a program may read it (RFC 1813, section 4.4).
 */
bool permits_reading(const struct caller *caller, const struct attributes *file);
bool permits_writing(const struct caller *caller, const struct attributes *file);

/* 0, EACCES or EPERM. */
int permissions_check_unlink(const struct caller *caller, const struct attributes *directory,
                             const struct attributes *file);
int permissions_check_set(const struct caller *caller, const struct attributes *file,
                          const struct new_attributes *set);

/* The ownership after a change that passed its check. */
struct ownership permissions_after_set(const struct caller *caller, const struct attributes *file,
                                       const struct new_attributes *set);
struct ownership permissions_after_write(const struct caller *caller,
                                         const struct attributes *file);

struct ownership permissions_of_new_file(const struct caller *caller,
                                         const struct attributes *directory,
                                         const struct new_file *file);

#endif
