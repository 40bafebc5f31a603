/* The table of the conflicts that are open in this site's tree. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_CONFLICTS_H
#define BANYAN_REPLICA_STORE_CONFLICTS_H

#include "replica/model/slot.h"
#include "replica/store/replicas.h"

/* One slot that a conflict shows in. A file with hard links has several. */
struct open_conflict {
    uint64_t id;
    struct conflict_key key;
    struct place place;
    uint64_t ancestor; /* a row of history, or 0 */
};

/* These return arrays of struct open_conflict, which the caller unrefs. */
GArray *conflicts_at(const struct shelf *shelf, const struct place *place);
GArray *conflicts_with_id(const struct shelf *shelf, uint64_t id);
GArray *conflicts_with_key(const struct shelf *shelf, uint64_t key);
GArray *conflicts_all(const struct shelf *shelf);

/* By id, and with only `id` and `place`, which the index has. */
GArray *conflicts_after(const struct shelf *shelf, uint64_t id, unsigned limit);

uint64_t conflicts_count(const struct shelf *shelf);
void conflicts_add(const struct shelf *shelf, const struct open_conflict *conflict);
void conflicts_delete_at(const struct shelf *shelf, const struct place *place);
void conflicts_delete_all(const struct shelf *shelf);

#endif
