#include "replica/conflict/sides.h"

#include "replica/describe.h"
#include "replica/tree/paths.h"

static json_t *describe_move(struct replica *replica, const struct place *from, bool holds)
{
    g_autofree char *path = from->name != NULL ? paths_of(replica, from) : NULL;
    return json_pack("{ss so sb}", "type", "directory", "from",
                     path != NULL ? describe_bytes(path) : json_null(), "holds", holds);
}

static json_t *describe_rival_move(struct replica *replica, const struct record *directory,
                                   const struct party *party)
{
    const struct fact *name = object_name_at(directory, &party->place);
    return describe_move(replica, name != NULL ? &name->origin : &party->place,
                         place_equal(&object_location(directory)->place, &party->place));
}

/* The first party's move was undone, which left its directory where it came from. */
static json_t *describe_cycle_move(struct replica *replica, const struct record *undone,
                                   guint index)
{
    const struct record *rival = index > 0 ? parties_rival_move(replica, undone) : NULL;
    return rival != NULL ? describe_move(replica, &object_location(rival)->origin, true)
                         : describe_move(replica, &object_location(undone)->place, false);
}

json_t *sides_describe(struct replica *replica, struct conflict_key key, const GArray *parties,
                       guint index)
{
    const struct party *party = &g_array_index(parties, struct party, index);
    bool has_object = party->handle != 0;
    json_t *side = json_pack("{ss? sb sb}", "type", has_object ? describe_type(party->kind) : NULL,
                             "shown", party->is_plain && key.kind != CONFLICT_REMOVE, "removed",
                             !has_object && key.kind == CONFLICT_REMOVE);
    if (key.kind == CONFLICT_MOVE) {
        json_object_update_new(
            side, describe_rival_move(replica, objects_load(replica, key.key)->record, party));
    } else if (key.kind == CONFLICT_CYCLE) {
        json_object_update_new(
            side, describe_cycle_move(replica, objects_load(replica, key.key)->record, index));
    }
    return side;
}
