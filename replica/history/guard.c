#include "replica/history/guard.h"

#include "replica/store/history.h"
#include "replica/tree/agenda.h"
#include "replica/tree/paths.h"

/* Listing and searching, by the group and by others. */
#define OPEN_TO_ALL 0055U
#define OPEN_TO_GROUP 0050U

/* The mode of a guard whose uid and gid are a digest of several directories' ownerships. */
#define COMPOUND 010000U

/* Gives a directory's ownership, from history if it was collected, and returns its parent. */
static uint64_t step_up(struct replica *replica, uint64_t directory, struct ownership *ownership)
{
    const struct former_directory *former =
        g_hash_table_lookup(replica->agenda->former, &directory);
    if (former != NULL) {
        *ownership = former->ownership;
        return former->parent;
    }
    const struct object *object = objects_load(replica, directory);
    *ownership = object->ownership;
    if (object_is_directory(object->record)) {
        return paths_parent(replica, directory);
    }
    g_autoptr(GPtrArray) rows = history_of_object(&replica->shelf, directory);
    if (rows->len == 0) {
        return 0;
    }
    const struct past *last = rows->pdata[0];
    *ownership = last->ownership;
    return last->place.parent;
}

static bool is_as_strict(const struct ownership *directory, const struct ownership *guard)
{
    return directory->uid == guard->uid && !(directory->mode & OPEN_TO_ALL & ~guard->mode) &&
           (directory->gid == guard->gid || !(directory->mode & OPEN_TO_GROUP));
}

static bool is_open(const struct ownership *ownership)
{
    return (ownership->mode & OPEN_TO_ALL) == OPEN_TO_ALL;
}

static bool any_is_as_strict(const GArray *gates, const struct ownership *guard)
{
    for (guint index = 0; index < gates->len; index++) {
        if (is_as_strict(&g_array_index(gates, struct ownership, index), guard)) {
            return true;
        }
    }
    return false;
}

static void add_gate(GArray *gates, const struct ownership *ownership)
{
    if (is_open(ownership) || any_is_as_strict(gates, ownership)) {
        return;
    }
    for (guint index = gates->len; index-- > 0;) {
        if (is_as_strict(ownership, &g_array_index(gates, struct ownership, index))) {
            g_array_remove_index(gates, index);
        }
    }
    g_array_append_vals(gates, ownership, 1);
}

/* The ownerships on the path that keep out someone whom no other does. The caller unrefs. */
static GArray *find_gates(struct replica *replica, uint64_t directory)
{
    GArray *gates = g_array_new(FALSE, FALSE, sizeof(struct ownership));
    for (unsigned depth = 0; directory != 0 && depth < PATHS_DEPTH_MAX; depth++) {
        struct ownership ownership;
        directory = step_up(replica, directory, &ownership);
        add_gate(gates, &ownership);
    }
    return gates;
}

static struct ownership compound_of(const GArray *gates)
{
    uint64_t digest = 0;
    for (guint index = 0; index < gates->len; index++) {
        const struct ownership *gate = &g_array_index(gates, struct ownership, index);
        uint32_t group = gate->mode & OPEN_TO_GROUP ? gate->gid : 0;
        digest +=
            record_derive_id((uint64_t)gate->uid << 32 | group, gate->mode & OPEN_TO_ALL, "gate");
    }
    return (struct ownership){
        .mode = COMPOUND, .uid = (uint32_t)(digest >> 32), .gid = (uint32_t)digest};
}

struct ownership guard_of(struct replica *replica, uint64_t directory)
{
    g_autoptr(GArray) gates = find_gates(replica, directory);
    if (gates->len == 0) {
        return (struct ownership){.mode = OPEN_TO_ALL};
    }
    return gates->len == 1 ? g_array_index(gates, struct ownership, 0) : compound_of(gates);
}

bool guard_still_holds(struct replica *replica, uint64_t directory, const struct ownership *guard)
{
    if (is_open(guard)) {
        return true;
    }
    g_autoptr(GArray) gates = find_gates(replica, directory);
    if (guard->mode != COMPOUND) {
        return any_is_as_strict(gates, guard);
    }
    struct ownership present = compound_of(gates);
    return present.uid == guard->uid && present.gid == guard->gid;
}
