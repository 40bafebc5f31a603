/*
 * A site's map between the user and group ids of its machine and those that its volumes hold.
 * All of replica/ works in the volumes' ids, and whoever speaks with local users converts.
 * The map is fixed before any thread starts, so none of this needs a lock.
 */
#ifndef BANYAN_REPLICA_IDS_H
#define BANYAN_REPLICA_IDS_H

#include "replica/site.h"
#include "replica/volume.h"

enum id_kind {
    ID_USER,
    ID_GROUP,
};

/* Checks pairs such as "501:1000, 502:1001", which give the local id first. */
bool ids_check_map(const char *text, GError **error);

/* Both texts have passed ids_check_map. */
void site_map_ids(struct site *site, const char *users, const char *groups);

/* Each undoes the other, for every id. */
uint32_t site_volume_id(const struct site *site, enum id_kind kind, uint32_t local);
uint32_t site_local_id(const struct site *site, enum id_kind kind, uint32_t id);

void ids_caller_to_volume(const struct site *site, struct caller *caller);
void ids_settings_to_volume(const struct site *site, struct new_attributes *set);
struct attributes ids_attributes_to_local(const struct site *site,
                                          const struct attributes *attributes);

#endif
