#include "replica/tree/naming.h"

#include "replica/model/reconcile.h"
#include "replica/store/conflicts.h"
#include "replica/tree/change.h"
#include "replica/tree/names.h"
#include "replica/tree/views.h"
#include "replica/tree/writing.h"

struct change change_begin(struct replica *replica, uint32_t uid)
{
    return (struct change){replica, replica_editor(replica, uid)};
}

void change_seal(const struct change *change, const struct place *place)
{
    AUTO_SLOT slot = slot_load(change->replica, place, NULL);
    for (enum face face = 0; face < FACES; face++) {
        for (guint index = 0; index < slot.claims[face]->len; index++) {
            struct claimant sealed;
            naming_find(change, place, slot_claim(&slot, face, index)->handle, &sealed);
        }
    }
}

void change_choose(const struct change *change, const struct place *place, enum outcome outcome,
                   uint64_t kept_site)
{
    change_seal(change, place);
    agenda_choose(change->replica->agenda, outcome, change->editor.author.uid, kept_site);
}

bool naming_find(const struct change *change, const struct place *place, uint64_t handle,
                 struct claimant *claimant)
{
    struct view *view = views_resolve(change->replica, handle, &claimant->object);
    if (view != NULL && view->writing != NULL) {
        writing_seal(claimant->object, view);
        view = views_resolve(change->replica, handle, &claimant->object);
    }
    if (view == NULL) {
        return false;
    }
    const struct record *record = claimant->object->record;
    claimant->view = view;
    claimant->name = slot_name_of(claimant->object, place);
    claimant->version = record_find(record, view->version);
    return claimant->name != NULL && (claimant->version == NULL) == object_is_directory(record);
}

void naming_add_vector(const struct change *change, const struct place *place, uint64_t handle,
                       struct vector *vector)
{
    struct claimant claimant;
    if (naming_find(change, place, handle, &claimant)) {
        struct vector effective = object_effective_vector(claimant.name, claimant.version);
        vector_merge(vector, &effective);
        vector_clear(&effective);
    }
}

struct object *naming_single_out(const struct change *change, struct object *object,
                                 struct view *view)
{
    if (object->views->len == 1) {
        return object;
    }
    return tree_isolate(&change->editor, object, view, site_new_id(change->replica->site));
}

/* The side that stays succeeds the one that goes, so an edit of that one opens the conflict again.
 */
static uint32_t removal_flags(const struct change *change, const struct place *place)
{
    g_autoptr(GArray) open = conflicts_at(&change->replica->shelf, place);
    for (guint index = 0; index < open->len; index++) {
        if (g_array_index(open, struct open_conflict, index).key.kind <= CONFLICT_NAME) {
            return REMOVAL_SUCCEEDED;
        }
    }
    return 0;
}

uint64_t naming_remove(const struct change *change, const struct place *place, uint64_t handle,
                       const struct place *held)
{
    struct claimant claimant;
    if (!naming_find(change, place, handle, &claimant)) {
        return 0;
    }
    struct object *object = claimant.object;
    bool is_held = claimant.name->flags & NAME_HELD;
    if (object->views->len > 1 && object->links == 1 && held == NULL) {
        return tree_put(change->replica, tree_without_view(object, claimant.view))->id;
    }
    if (!is_held || held != NULL) {
        object = naming_single_out(change, object, claimant.view);
    }
    struct record *record = record_copy(object->record);
    edit_remove_name(&change->editor, record, slot_name_of(object, place),
                     removal_flags(change, place));
    if (held != NULL) {
        uint32_t flags = object->is_site_local ? 0 : NAME_HELD;
        edit_add_name(&change->editor, record, &(struct fact){.place = *held, .flags = flags});
        agenda_add_slot(change->replica->agenda, held, 0)->preferred = handle;
    }
    return tree_put(change->replica, record)->id;
}

void naming_remove_tree(const struct change *change, const struct place *place, uint64_t handle)
{
    uint64_t id = naming_remove(change, place, handle, NULL);
    if (id == 0 || !object_is_directory(objects_load(change->replica, id)->record)) {
        return;
    }
    g_autoptr(GPtrArray) children = entries_after(&change->replica->shelf, id, 0, G_MAXINT);
    for (guint index = 0; index < children->len; index++) {
        const struct entry *child = children->pdata[index];
        struct place below = entry_place(child);
        naming_remove_tree(change, &below, child->handle);
    }
}

/* A name would bring the dead versions of an orphan back to life, and their bytes may be gone. */
static void forget_removals(struct record *record)
{
    struct record *before = record_copy(record);
    RECORD_EACH (version, before, FACT_VERSION) {
        if (!object_version_is_live(before, version)) {
            record_drop(record, version->dot);
        }
    }
    record_drop_kind(record, FACT_REMOVAL);
    record_free(before);
}

struct record *naming_lift(const struct change *change, const struct place *place, uint64_t handle,
                           struct fact **name)
{
    struct claimant claimant;
    if (!naming_find(change, place, handle, &claimant)) {
        return NULL;
    }
    struct object *object = naming_single_out(change, claimant.object, claimant.view);
    *name = fact_new(slot_name_of(object, place));
    /* The lineage stays with the old name, for whatever takes it next. */
    if (object->links == 1 && !object_is_directory(object->record)) {
        (*name)->lineage = record_derive_id((*name)->dot.writer, (*name)->dot.counter, NULL);
    }
    struct record *record =
        object->is_site_local ? tree_publish(&change->editor, object) : record_copy(object->record);
    if ((*name)->kind == FACT_REMOVAL) {
        forget_removals(record);
    }
    edit_drop_name(record, place);
    return record;
}

struct object *naming_put(const struct change *change, struct record *record,
                          const struct fact *model, const struct place *place)
{
    struct fact name = {
        .place = *place, .lineage = model->lineage, .vector = model->vector, .data = model->data};
    if (object_is_directory(record) && model->place.name != NULL) {
        if (model->place.parent != place->parent) {
            name.origin = model->place;
        } else if (!(model->flags & NAME_UNDONE)) {
            name.origin = model->origin;
        }
    }
    edit_add_name(&change->editor, record, &name);
    struct object *object = tree_put(change->replica, record);
    const struct view *view = views_main(object);
    agenda_add_slot(change->replica->agenda, place, 0)->preferred = view != NULL ? view->handle : 0;
    naming_set_aside(change, place, 0);
    return object;
}

void naming_move(const struct change *change, const struct place *from, uint64_t handle,
                 const struct place *to)
{
    struct fact *name = NULL;
    struct record *record = naming_lift(change, from, handle, &name);
    if (record != NULL) {
        naming_put(change, record, name, to);
        fact_unref(name);
    }
}

void naming_confirm(const struct change *change, const struct place *place, uint64_t handle,
                    const struct vector *covered, const struct content *content)
{
    struct claimant claimant;
    if (!naming_find(change, place, handle, &claimant) || claimant.name->kind != FACT_NAME) {
        return;
    }
    if (claimant.version != NULL && !(claimant.name->flags & NAME_HELD)) {
        struct record *record = record_copy(claimant.object->record);
        struct fact version = *claimant.version;
        version.value = (uint64_t)object_mtime(record, claimant.version);
        version.vector = *covered;
        if (content != NULL) {
            writing_cancel(claimant.view);
            version.content = *content;
            version.author = change->editor.author;
            version.value = (uint64_t)version.author.time;
        }
        edit_drop_name(record, place);
        edit_add_name(&change->editor, record, claimant.name);
        tree_succeed_version(&change->editor, claimant.object, claimant.view, record, &version);
        tree_put(change->replica, record);
    }
    agenda_add_slot(change->replica->agenda, place, 0)->preferred = handle;
    naming_set_aside(change, place, 0);
}

void naming_set_aside(const struct change *change, const struct place *place, uint64_t key)
{
    AUTO_SLOT slot = slot_load(change->replica, place, NULL);
    for (guint index = 0; index < slot.objects->len; index++) {
        struct object *object =
            objects_load(change->replica, g_array_index(slot.objects, uint64_t, index));
        const struct fact *name = object_name_at(object->record, place);
        if (name != NULL && name->value != key && !object->is_site_local) {
            struct record *record = record_copy(object->record);
            repair_set_aside(record, place, key);
            tree_put(change->replica, record);
        }
    }
}

bool naming_is_free(struct replica *replica, const struct place *place)
{
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    return slot.claims[FACE_TREE]->len == 0 &&
           names_lookup(replica, place->parent, place->name).handle == 0;
}

char *naming_label(struct replica *replica, const struct place *place, uint64_t site)
{
    g_autofree char *label = replica_site_name(replica, site);
    for (unsigned attempt = 1;; attempt++) {
        struct place labelled = {place->parent, slot_label_name(place->name, label, attempt)};
        if (naming_is_free(replica, &labelled)) {
            return labelled.name;
        }
        g_free(labelled.name);
    }
}
