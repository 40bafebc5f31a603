#include "replica/history/guard.h"

#include "replica/store/history.h"
#include "replica/tree/paths.h"

/* Listing and searching, by the group and by others. */
#define OPEN_TO_ALL 0055U
#define OPEN_TO_GROUP 0050U

/* Gives a directory's ownership, from history if it was collected, and returns its parent. */
static uint64_t step_up(struct replica *replica, uint64_t directory, struct ownership *ownership)
{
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

static int openness(const struct ownership *ownership)
{
    return __builtin_popcount(ownership->mode & OPEN_TO_ALL);
}

struct ownership guard_of(struct replica *replica, uint64_t directory)
{
    struct ownership guard = {.mode = OPEN_TO_ALL};
    for (unsigned depth = 0; directory != 0 && depth < PATHS_DEPTH_MAX; depth++) {
        struct ownership ownership;
        directory = step_up(replica, directory, &ownership);
        guard = openness(&ownership) < openness(&guard) ? ownership : guard;
    }
    return guard;
}

static bool is_as_strict(const struct ownership *directory, const struct ownership *guard)
{
    return directory->uid == guard->uid && !(directory->mode & OPEN_TO_ALL & ~guard->mode) &&
           (directory->gid == guard->gid || !(directory->mode & OPEN_TO_GROUP));
}

bool guard_still_holds(struct replica *replica, uint64_t directory, const struct ownership *guard)
{
    bool holds = (guard->mode & OPEN_TO_ALL) == OPEN_TO_ALL;
    for (unsigned depth = 0; !holds && directory != 0 && depth < PATHS_DEPTH_MAX; depth++) {
        struct ownership ownership;
        directory = step_up(replica, directory, &ownership);
        holds = is_as_strict(&ownership, guard);
    }
    return holds;
}
