/* The table that holds the visible tree and the orphanage. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_ENTRIES_H
#define BANYAN_REPLICA_STORE_ENTRIES_H

#include "replica/model/object.h"
#include "replica/store/replicas.h"

/* Set in the key of a directory's counterpart in the orphanage. */
#define SHADOW_BIT ID_LIMIT

/* Cookies 1 and 2 are "." and "..". */
#define FIRST_COOKIE 3

/* What a handle names. The numbers are stored, and clients hold them. */
enum space {
    SPACE_FILE,
    SPACE_MIRROR, /* the read-only copy of a file that is blocked under its own name */
    SPACE_SHADOW, /* a directory's counterpart in the orphanage */
    SPACE_CONTROL,
    SPACE_HISTORY,
    SPACE_PAST_NAME,
    SPACE_PAST_VERSION,
    SPACE_LISTS,
};

struct entry {
    uint64_t directory;
    char *name;
    char *slot; /* of a conflict copy: the name in conflict. Otherwise NULL */
    uint64_t object;
    uint64_t handle;
    uint32_t space;
    uint32_t type;
    uint64_t cookie; /* 0 takes the next */
    int64_t since;
    uint64_t since_sequence;
    struct ownership ownership; /* as it applied to `version`; without the device */
    /* What it shows, with lineage and effective vector. Its content is in the stock. */
    struct fact *version;
};

void entry_free(struct entry *entry);

/* Whether clients take it for one. */
static inline bool entry_is_directory(const struct entry *entry)
{
    return entry->type == RECORD_DIRECTORY || entry->type == RECORD_GRAFT_POINT;
}

/* The slot that the entry belongs to. It shares the entry's name. */
static inline struct place entry_place(const struct entry *entry)
{
    return (struct place){entry->directory & ~SHADOW_BIT,
                          entry->slot != NULL ? entry->slot : entry->name};
}

/* NULL if there is none. */
struct entry *entries_get(const struct shelf *shelf, uint64_t directory, const char *name);

/* These return arrays of struct entry, which the caller unrefs. */
GPtrArray *entries_in_slot(const struct shelf *shelf, uint64_t directory, const char *slot);
GPtrArray *entries_after(const struct shelf *shelf, uint64_t directory, uint64_t cookie,
                         unsigned limit);
GPtrArray *entries_of_shadows(const struct shelf *shelf);
GPtrArray *entries_named(const struct shelf *shelf, const char *name); /* reads every entry */

/* The names in a directory, as strings, without conflict copies. The caller unrefs the array. */
GPtrArray *entries_plain_names(const struct shelf *shelf, uint64_t directory);
GPtrArray *entries_of_graft_points(const struct shelf *shelf); /* in key order */

/* In key order, over all directories. `after` is NULL to start. */
GPtrArray *entries_scan(const struct shelf *shelf, const struct entry *after, unsigned limit);

/* A pass over all of a replica's entries, in bounded memory. Set `shelf`, and zero the rest. */
struct entry_walk {
    const struct shelf *shelf;
    GPtrArray *batch;
    guint next;
};

void entry_walk_clear(struct entry_walk *walk);
#define AUTO_ENTRY_WALK __attribute__((cleanup(entry_walk_clear))) struct entry_walk

/* In key order; NULL at the end. The entry lasts until the next call. */
const struct entry *entry_walk_next(struct entry_walk *walk);

bool entries_exist(const struct shelf *shelf, uint64_t directory);
uint64_t entries_count_directories(const struct shelf *shelf, uint64_t directory);
void entries_add(const struct shelf *shelf, const struct entry *entry);

/* `entry` is as the table has it. */
void entries_delete(const struct shelf *shelf, const struct entry *entry);

/* Rewrites what the entry shows. Its name, slot, space, type and cookie stay as in `old`. */
void entries_update(const struct shelf *shelf, const struct entry *old, const struct entry *entry);

void entries_delete_all(const struct shelf *shelf);

/*
 * An entry is unsorted until it is known whether a pin covers it. On a selective shelf it starts
 * so, and as not pinned.
 */
GPtrArray *entries_unsorted(const struct shelf *shelf, unsigned limit);
void entries_sort(const struct shelf *shelf, const struct entry *entry, bool pinned);

/* Those of one slot or, if that is NULL, of the whole directory. */
void entries_unsort(const struct shelf *shelf, uint64_t directory, const char *slot);
void entries_unsort_orphanage(const struct shelf *shelf);

/* All that are not pinned, or not unpinned. */
void entries_unsort_unless(const struct shelf *shelf, bool pinned);

#endif
