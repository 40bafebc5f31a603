/* Taking an orphan back to its path. */
#include "replica/conflict/choose.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

static uint64_t directory_at(struct replica *replica, const struct place *place)
{
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    for (guint index = 0; index < slot.claims[FACE_TREE]->len; index++) {
        const struct claim *claim = slot_claim(&slot, FACE_TREE, index);
        if (claim->version == NULL && !slot_claim_is_held(&slot, claim)) {
            return claim->record->id;
        }
    }
    return 0;
}

/* The name itself if it is free, or else one with the site's in it. Free it with g_free. */
static char *free_name(struct replica *replica, const struct place *place, uint64_t site)
{
    return naming_is_free(replica, place) ? g_strdup(place->name)
                                          : naming_label(replica, place, site);
}

/*
 * A live directory with the path of this one. A removed one is made anew, because bringing it
 * back would bring back every orphan in it.
 */
static uint64_t stand_in_for(const struct change *change, uint64_t id)
{
    struct replica *replica = change->replica;
    if (id == ROOT_ID || objects_is_live_directory(replica, id)) {
        return id;
    }
    const struct object *removed = objects_load(replica, id);
    struct place place = paths_shadow_place(removed->record);
    g_autofree char *old_name = place.name;
    place.parent = stand_in_for(change, place.parent);
    uint64_t existing = directory_at(replica, &place);
    if (existing != 0) {
        return existing;
    }
    struct record *record = record_new(tree_derive_id(replica, id, "restored"), RECORD_DIRECTORY);
    struct ownership unknown = {.mode = 0700};
    g_autofree char *name = free_name(replica, &place, replica->site->id);
    edit_set_ownership(&change->editor, record,
                       object_is_directory(removed->record) ? &removed->ownership : &unknown);
    return naming_put(change, record, &(struct fact){0}, &(struct place){place.parent, name})->id;
}

void choose_restore(const struct change *change, const struct place *place, uint64_t handle,
                    const struct content *content)
{
    struct place to = {stand_in_for(change, place->parent), place->name};
    struct claimant orphan;
    if (!naming_find(change, place, handle, &orphan)) {
        return;
    }
    uint64_t site = (orphan.version != NULL ? orphan.version : orphan.name)->author.site;
    g_autofree char *name = orphan.name->flags & REMOVAL_SPLIT
                                ? naming_label(change->replica, &to, site)
                                : free_name(change->replica, &to, site);
    to.name = name;
    naming_move(change, place, handle, &to);
    if (content != NULL) {
        naming_confirm(change, &to, handle, &(struct vector){0}, content);
    }
}
