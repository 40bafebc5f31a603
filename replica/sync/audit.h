/* The slow comparison of digests, which finds what a bug or a disk has made differ. */
#ifndef BANYAN_REPLICA_SYNC_AUDIT_H
#define BANYAN_REPLICA_SYNC_AUDIT_H

#include "replica/sync/share.h"

/* Call it after a complete pull. Starts a comparison if one is due and both sites are at rest. */
void audit_consider(struct share *share, const struct bookmark *bookmark);

#endif
