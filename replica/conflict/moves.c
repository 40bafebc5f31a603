/* Settling move conflicts and cycles. */
#include "replica/conflict/choose.h"
#include "replica/conflict/parties.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

void choose_place(const struct change *change, uint64_t directory, const struct place *place)
{
    struct record *record = record_copy(objects_load(change->replica, directory)->record);
    struct fact *shown = fact_ref(object_location(record));
    g_autofree char *name = g_strdup(place->name);
    naming_put(change, record, shown,
               &(struct place){paths_resolve(change->replica, place->parent), name});
    fact_unref(shown);
}

/* A second tree, whose files are hard links to those of the first. */
struct twin {
    const struct change *change;
    uint64_t seed;
    uint64_t left_out;
    uint64_t wanted; /* a directory of the source, and then its counterpart */
    uint64_t found;
};

static void link_file(const struct twin *twin, const struct entry *entry, uint64_t directory)
{
    struct replica *replica = twin->change->replica;
    struct object *object = objects_get(replica, entry->object);
    struct place from = entry_place(entry);
    struct place to = {directory, from.name};
    const struct fact *name = object != NULL ? object_name_at(object->record, &from) : NULL;
    if (name != NULL && !object->is_site_local && object_name_at(object->record, &to) == NULL) {
        struct record *record = record_copy(object->record);
        struct fact link = {.place = to, .lineage = name->lineage, .vector = name->vector};
        edit_add_name(&twin->change->editor, record, &link);
        tree_put(replica, record);
    }
}

/* It lists entries, which the new directories do not have yet, so it may copy into the source. */
static void copy_tree(struct twin *twin, uint64_t source, const struct place *place)
{
    struct replica *replica = twin->change->replica;
    uint64_t id = tree_derive_id(replica, record_derive_id(twin->seed, source, NULL), "twin");
    struct record *record = record_new(id, RECORD_DIRECTORY);
    edit_set_ownership(&twin->change->editor, record, &objects_load(replica, source)->ownership);
    naming_put(twin->change, record, &(struct fact){0}, place);
    if (source == twin->wanted) {
        twin->found = id;
    }
    g_autoptr(GPtrArray) children = entries_after(&replica->shelf, source, 0, G_MAXINT);
    for (guint index = 0; index < children->len; index++) {
        const struct entry *child = children->pdata[index];
        if (child->type != RECORD_DIRECTORY) {
            link_file(twin, child, id);
        } else if (child->object != twin->left_out && !(child->version->flags & NAME_HELD)) {
            copy_tree(twin, child->object, &(struct place){id, entry_place(child).name});
        }
    }
}

static struct twin twin_for(const struct change *change, const struct fact *name)
{
    return (struct twin){change,
                         .seed = record_derive_id(name->dot.writer, name->dot.counter, NULL)};
}

static struct place resolved(struct replica *replica, const struct place *place)
{
    return (struct place){paths_resolve(replica, place->parent), place->name};
}

void choose_all_places(const struct change *change, uint64_t directory)
{
    struct record *before = record_copy(objects_load(change->replica, directory)->record);
    const struct fact *shown = object_location(before);
    choose_place(change, directory, &shown->place);
    RECORD_EACH (name, before, FACT_NAME) {
        if (object_name_at(before, &name->place) == name && name != shown) {
            struct twin twin = twin_for(change, name);
            struct place place = resolved(change->replica, &name->place);
            copy_tree(&twin, directory, &place);
        }
    }
    record_free(before);
}

/* Where a directory came from, or in the root if that place is gone. */
static struct place origin_of(struct replica *replica, const struct fact *name)
{
    struct place origin = resolved(replica, &name->origin);
    origin.parent = objects_is_live_directory(replica, origin.parent) ? origin.parent : ROOT_ID;
    return origin;
}

void choose_undone_move(const struct change *change, uint64_t directory)
{
    struct replica *replica = change->replica;
    const struct record *undone = objects_load(replica, directory)->record;
    const struct record *rival = parties_rival_move(replica, undone);
    struct fact *name = fact_ref(object_location(undone));
    if (rival != NULL) {
        struct place origin = origin_of(replica, object_location(rival));
        choose_place(change, rival->id, &origin);
    }
    choose_place(change, directory, &name->origin);
    fact_unref(name);
}

void choose_both_moves(const struct change *change, uint64_t directory)
{
    struct replica *replica = change->replica;
    const struct record *undone = objects_load(replica, directory)->record;
    const struct record *rival = parties_rival_move(replica, undone);
    struct fact *name = fact_ref(object_location(undone));
    struct place wanted = resolved(replica, &name->origin);
    struct twin twin = twin_for(change, name);
    if (rival != NULL) {
        struct place origin = origin_of(replica, object_location(rival));
        twin.wanted = wanted.parent;
        copy_tree(&twin, rival->id, &origin);
        wanted.parent = twin.found != 0 ? twin.found : wanted.parent;
        twin.left_out = rival->id;
    }
    copy_tree(&twin, directory, &wanted);
    choose_place(change, directory, &name->place);
    fact_unref(name);
}
