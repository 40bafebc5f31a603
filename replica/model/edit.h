/* The changes that a site makes to an object's record. */
#ifndef BANYAN_REPLICA_MODEL_EDIT_H
#define BANYAN_REPLICA_MODEL_EDIT_H

#include "replica/model/object.h"

struct editor {
    struct author author;
    struct dot *last; /* the last dot given out; each new fact advances it */
};

/* Adds a copy of `model` under a fresh dot, with the author that `model` has. */
const struct fact *edit_add(const struct editor *editor, struct record *record,
                            const struct fact *model);

/* Makes `value` the one fact of its kind. */
void edit_set(const struct editor *editor, struct record *record, enum fact_kind kind,
              uint64_t value);

/* Sets each attribute that differs, or that the record lacks. */
void edit_set_ownership(const struct editor *editor, struct record *record,
                        const struct ownership *ownership);

/* `version` is NULL for a directory. */
void edit_set_mtime(const struct editor *editor, struct record *record, const struct fact *version,
                    int64_t mtime);

/* Adds a version with the author, content, mtime and data of `model`, and beyond its vector. */
const struct fact *edit_add_version(const struct editor *editor, struct record *record,
                                    const struct fact *model);

/* Adds a name like `model`, by the editor. A directory's other names go. */
const struct fact *edit_add_name(const struct editor *editor, struct record *record,
                                 const struct fact *model);

/* Drops the names and removals at `place`. The caller adds another name, or a removal. */
void edit_drop_name(struct record *record, const struct place *place);

/* Removes a name, or discards an orphan, in sight of all versions. `flags` are REMOVAL_ bits. */
void edit_remove_name(const struct editor *editor, struct record *record, const struct fact *name,
                      uint32_t flags);

/* Notes that another object took `name`, which this writer vacated at `counter`. Not for orphans.
 */
void edit_note_successor(const struct editor *editor, struct record *record,
                         const struct fact *name, uint64_t counter);

/* The dots of all versions. The caller clears it. */
struct vector edit_versions_seen(const struct record *record);

#endif
