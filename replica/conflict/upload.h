/* Turns a file that an administrator hands in into a content. One upload runs at a time. */
#ifndef BANYAN_REPLICA_CONFLICT_UPLOAD_H
#define BANYAN_REPLICA_CONFLICT_UPLOAD_H

#include "replica/state.h"

/* Without the lock. The content is kept until upload_end, which must follow even a failure. */
bool upload_begin(struct site *site, int descriptor, struct content *content, GError **error);

/* Under the lock. */
void upload_end(struct site *site);

#endif
