/* Turns what an administrator or a resolver hands in into contents. One upload runs at a time. */
#ifndef BANYAN_REPLICA_CONFLICT_UPLOAD_H
#define BANYAN_REPLICA_CONFLICT_UPLOAD_H

#include "replica/state.h"

/* These three without the lock. The contents are kept until upload_end. */
void upload_begin(struct site *site);
bool upload_file(struct site *site, uint64_t volume, int descriptor, struct content *content,
                 GError **error);
bool upload_bytes(struct site *site, uint64_t volume, GBytes *bytes, struct content *content,
                  GError **error);

/* Under the lock. */
void upload_end(struct site *site);

#endif
