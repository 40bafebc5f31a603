/* This site's key: making it, keeping it and replacing it. engine.h has the rest. */
#ifndef BANYAN_REPLICA_SYNC_OWN_KEY_H
#define BANYAN_REPLICA_SYNC_OWN_KEY_H

#include "replica/sync/state.h"

/* Without the lock. Makes the key on first use. */
bool own_key_load(struct engine *engine, GError **error);

#endif
