#include "replica/tree/claims.h"

#include "replica/tree/names.h"
#include "replica/tree/views.h"

uint64_t slot_key(const struct slot *slot, enum face face)
{
    return face == FACE_TREE ? slot->place->parent : slot->place->parent | SHADOW_BIT;
}

static void add_object(struct slot *slot, uint64_t id)
{
    for (guint index = 0; index < slot->objects->len; index++) {
        if (g_array_index(slot->objects, uint64_t, index) == id) {
            return;
        }
    }
    g_array_append_val(slot->objects, id);
}

const struct fact *slot_name_of(const struct object *object, const struct place *place)
{
    return object_claim_at(object->record, object->replica->site->id, place);
}

bool slot_view_has_name(const struct object *object, const struct view *view,
                        const struct fact *name)
{
    if (!(name->flags & NAME_HELD) || object->views->len == 1) {
        return true;
    }
    const struct view *held = views_get(
        object, names_lookup(object->replica, name->place.parent, name->place.name).handle);
    return view == (held != NULL ? held : views_main(object));
}

static void add_claims(struct slot *slot, const struct object *object, bool parent_is_live)
{
    const struct fact *name = slot_name_of(object, slot->place);
    if (name == NULL) {
        return;
    }
    enum face face = parent_is_live && name->kind == FACT_NAME ? FACE_TREE : FACE_ORPHANAGE;
    for (guint index = 0; index < object->views->len; index++) {
        const struct view *view = object->views->pdata[index];
        const struct entry *entry = slot_find_entry(slot, view->handle, SPACE_FILE);
        bool was_in_tree = entry != NULL && !(entry->directory & SHADOW_BIT);
        struct claim claim = {
            .record = object->record,
            .name = name,
            .version = record_find(object->record, view->version),
            .handle = view->handle,
            .is_new = view->is_new,
            .is_copy = was_in_tree ? entry->slot != NULL : view->is_copy,
        };
        if ((claim.version == NULL) == object_is_directory(object->record) &&
            slot_view_has_name(object, view, name)) {
            g_array_append_val(slot->claims[face], claim);
        }
    }
}

struct slot slot_load(struct replica *replica, const struct place *place,
                      const struct pending *pending)
{
    struct slot slot = {
        .replica = replica,
        .place = place,
        .objects = g_array_new(FALSE, FALSE, sizeof(uint64_t)),
    };
    for (enum face face = 0; face < FACES; face++) {
        slot.claims[face] = g_array_new(FALSE, FALSE, sizeof(struct claim));
        slot.entries[face] = entries_in_slot(&replica->shelf, slot_key(&slot, face), place->name);
        for (guint index = 0; index < slot.entries[face]->len; index++) {
            add_object(&slot, ((const struct entry *)slot.entries[face]->pdata[index])->object);
        }
    }
    if (pending == NULL) {
        pending = agenda_find_slot(replica->agenda, place);
    }
    for (guint index = 0; pending != NULL && index < pending->candidates->len; index++) {
        add_object(&slot, g_array_index(pending->candidates, uint64_t, index));
    }
    bool parent_is_live = objects_is_live_directory(replica, place->parent);
    for (guint index = 0; index < slot.objects->len; index++) {
        uint64_t id = g_array_index(slot.objects, uint64_t, index);
        add_claims(&slot, objects_load(replica, id), parent_is_live);
    }
    return slot;
}

void slot_clear(struct slot *slot)
{
    for (enum face face = 0; face < FACES; face++) {
        g_ptr_array_unref(slot->entries[face]);
        g_array_unref(slot->claims[face]);
    }
    g_array_unref(slot->objects);
}

const struct claim *slot_find(const struct slot *slot, uint64_t handle)
{
    for (enum face face = 0; face < FACES; face++) {
        for (guint index = 0; index < slot->claims[face]->len; index++) {
            if (slot_claim(slot, face, index)->handle == handle) {
                return slot_claim(slot, face, index);
            }
        }
    }
    return NULL;
}

const struct entry *slot_find_entry(const struct slot *slot, uint64_t handle, uint32_t space)
{
    for (enum face face = 0; face < FACES; face++) {
        for (guint index = 0; index < slot->entries[face]->len; index++) {
            const struct entry *entry = slot->entries[face]->pdata[index];
            if (entry->handle == handle && entry->space == space) {
                return entry;
            }
        }
    }
    return NULL;
}

const struct entry *slot_plain_entry(const struct slot *slot, enum face face)
{
    for (guint index = 0; index < slot->entries[face]->len; index++) {
        const struct entry *entry = slot->entries[face]->pdata[index];
        if (entry->slot == NULL) {
            return entry;
        }
    }
    return NULL;
}

bool slot_claim_is_held(const struct slot *slot, const struct claim *claim)
{
    return (claim->name->flags & NAME_HELD) ||
           objects_load(slot->replica, claim->record->id)->is_site_local;
}

GArray *slot_shared_claims(const struct slot *slot, enum face face)
{
    GArray *claims = g_array_new(FALSE, FALSE, sizeof(struct claim));
    for (guint index = 0; index < slot->claims[face]->len; index++) {
        if (!slot_claim_is_held(slot, slot_claim(slot, face, index))) {
            g_array_append_vals(claims, slot_claim(slot, face, index), 1);
        }
    }
    return claims;
}
