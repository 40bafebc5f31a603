/* The table of what names once showed. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_HISTORY_H
#define BANYAN_REPLICA_STORE_HISTORY_H

#include "replica/model/object.h"
#include "replica/store/replicas.h"

/* What one name showed for a while. */
struct past {
    uint64_t id;
    struct place place;
    uint64_t object;
    uint32_t type;
    bool contested; /* a side of a conflict, or an orphan */
    bool aside;     /* it was not under the plain name */
    int64_t from;
    int64_t until;
    uint64_t from_sequence;
    uint64_t until_sequence;
    struct ownership ownership;
    struct ownership guard; /* see replica/history/guard.h */
    uint64_t used;
    struct fact *version; /* as in struct entry */
};

void past_free(struct past *past);

/* The entry that showed it is still in its table. */
void history_add(const struct shelf *shelf, const struct past *past);
void history_delete(const struct shelf *shelf, const struct past *past);

/* Deletes it, and lets the version before it stand for its time. */
void history_thin_out(const struct shelf *shelf, const struct past *past);

/* Deletes the rows of this file's tables. */
void history_delete_all(const struct shelf *shelf);

/* NULL if there is none. */
struct past *history_get(const struct shelf *shelf, uint64_t id);

/* These return arrays of struct past, newest first, which the caller unrefs. */
GPtrArray *history_of_place(const struct shelf *shelf, const struct place *place);
GPtrArray *history_of_object(const struct shelf *shelf, uint64_t object);

/* What the directory showed under plain names at `time`, and no longer does. */
GPtrArray *history_at_time(const struct shelf *shelf, uint64_t parent, int64_t time);

/* One row for each name that the directory has had, by name, from after `name` ("" to start). */
GPtrArray *history_names(const struct shelf *shelf, uint64_t parent, const char *name,
                         unsigned limit);

/*
 * Rows that may go, oldest first: those that ended in `after` < time <= `before`, less the
 * ancestors of open conflicts and those that a conflict may yet need. All members have the
 * changes up to sequence `stable`.
 */
GPtrArray *history_evictable(const struct shelf *shelf, int64_t after, int64_t before,
                             uint64_t stable, bool with_contested, unsigned limit);

/* Whether the place took another version in `from` <= time < `until`. */
bool history_was_replaced(const struct shelf *shelf, const struct past *past, int64_t until);

/* A peer had the changes up to `sequence` when it last pulled, or when we last did. */
void history_note_contact(const struct shelf *shelf, uint64_t peer, bool outgoing,
                          uint64_t sequence);
void history_forget_contact(const struct shelf *shelf, uint64_t peer);

#endif
