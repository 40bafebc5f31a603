/* The one door through which people and resolvers settle a conflict. Under the store's lock. */
#ifndef BANYAN_REPLICA_CONFLICT_RESOLVE_H
#define BANYAN_REPLICA_CONFLICT_RESOLVE_H

#include "replica/admin.h"
#include "replica/tree/naming.h"

/* The replica whose log has the conflict with this id, which is put in *id; or NULL. */
struct replica *resolve_find(struct site *site, const char *id_text, uint64_t *id, GError **error);

/*
 * Settles the conflict in these slots, which are struct open_conflict, or changes nothing.
 * `content` is for RESOLVE_WITH. `handle`, unless it is 0, singles out the side that is to stay.
 */
bool resolve_slots(const struct change *change, GArray *slots, const struct resolution *resolution,
                   const struct content *content, uint64_t handle, GError **error);

#endif
