/* The cache of records, and of what this site keeps beside each. Under the store's lock. */
#ifndef BANYAN_REPLICA_TREE_OBJECTS_H
#define BANYAN_REPLICA_TREE_OBJECTS_H

#include "replica/state.h"
#include "replica/store/records.h"

/* The state of an id that has no row. */
#define STATE_ABSENT UINT32_MAX

/* One version of a file, or a directory, as this site's clients see it: an inode. */
struct view {
    uint64_t handle;
    struct dot version;
    struct content content; /* the version's, unless `is_unsealed` */
    uint64_t used;
    int64_t atime;
    int64_t mtime;
    int64_t ctime;
    uint64_t subdirectories;
    uint64_t verifier; /* of an exclusive create */
    bool has_verifier;
    bool is_unsealed;
    bool is_new;  /* no entry has shown it yet */
    bool is_copy; /* last shown as a conflict copy */
    struct writing *writing;
};

/* Valid until objects_trim or the end of the lock. Records of every kind are kept in these. */
struct object {
    uint64_t id;
    struct replica *replica;
    struct record *record; /* without facts if it is absent or damaged */
    GPtrArray *views;      /* one for each live content; one for a live directory */
    uint32_t state;
    uint64_t sequence;
    uint64_t origin;
    bool is_damaged;
    bool is_site_local;

    /* These follow from the record. */
    struct ownership ownership;
    uint32_t links;

    bool record_changed;
    bool views_changed;
    GList link;
};

/* Never NULL. */
struct object *objects_load(struct replica *replica, uint64_t id);

/* NULL if it is absent or damaged. */
struct object *objects_get(struct replica *replica, uint64_t id);

/* Whether a directory can hold names in the tree. A damaged record gets the benefit of the doubt.
 */
bool objects_is_live_directory(struct replica *replica, uint64_t id);

/* Whether its record or its views are damaged. Its entries then stay as they are. */
bool objects_is_unusable(const struct object *object);

/* Numbers the change of object->record, counts it, and has it written by the next commit. */
void objects_note_record(struct object *object);
void objects_note_views(struct object *object);

/* Notes that the record, as just changed, stands exactly as this run of a peer sent it. */
void objects_set_origin(struct object *object, uint64_t peer_run);

/* Deletes a record that has no views, and leaves no tombstone. */
void objects_delete(struct object *object);

/* Brings the table of objects up to date, for a scan. Other records are never behind. */
void objects_write_back(struct site *site);

/* Shrinks the cache to its bound. */
void objects_trim(struct site *site);

/* Writes back, and empties the cache of all but the files that are being written. */
void objects_forget_clean(struct site *site);

/* Frees the replica's objects without writing them. */
void objects_unload(struct replica *replica);

#endif
