/* Who claims a slot now, changes that are not yet arranged included. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_CLAIMS_H
#define BANYAN_REPLICA_TREE_CLAIMS_H

#include "replica/model/slot.h"
#include "replica/store/entries.h"
#include "replica/tree/agenda.h"

enum face {
    FACE_TREE,
    FACE_ORPHANAGE,
    FACES,
};

/* Its claims last until one of their records is replaced, or the cache is trimmed. */
struct slot {
    struct replica *replica;
    const struct place *place;
    GPtrArray *entries[FACES]; /* of struct entry, as they stand in the table */
    GArray *claims[FACES];     /* of struct claim */
    GArray *objects;           /* ids of all that have, or may want, an entry */
};

/* `pending` is the slot's item from the agenda, if it was taken off; otherwise NULL. */
struct slot slot_load(struct replica *replica, const struct place *place,
                      const struct pending *pending);
void slot_clear(struct slot *slot);

/* Declares a struct slot that is cleared at the end of its scope. */
#define AUTO_SLOT __attribute__((cleanup(slot_clear))) struct slot

static inline const struct claim *slot_claim(const struct slot *slot, enum face face, guint index)
{
    return &g_array_index(slot->claims[face], struct claim, index);
}

/* The name, or an orphan's removal, by which the object claims the place; or NULL. */
const struct fact *slot_name_of(const struct object *object, const struct place *place);

/* Every view has every name of its object, but a .nfs name is that of the file held open alone. */
bool slot_view_has_name(const struct object *object, const struct view *view,
                        const struct fact *name);

/* The entry under the plain name, or NULL. */
const struct entry *slot_plain_entry(const struct slot *slot, enum face face);

/* The claim with this handle, in either face; or NULL. */
const struct claim *slot_find(const struct slot *slot, uint64_t handle);

/* The entry that shows this handle, in either face; or NULL. */
const struct entry *slot_find_entry(const struct slot *slot, uint64_t handle, uint32_t space);

/* The key of the slot's directory in the table of entries. */
uint64_t slot_key(const struct slot *slot, enum face face);

/* Whether it is a .nfs name, which no other site shows. */
bool slot_claim_is_held(const struct slot *slot, const struct claim *claim);

/* The claims of one face that other sites see too. The caller unrefs the array. */
GArray *slot_shared_claims(const struct slot *slot, enum face face);

#endif
