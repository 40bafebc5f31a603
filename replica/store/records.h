/* The tables of records, and of what a site keeps beside them. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_RECORDS_H
#define BANYAN_REPLICA_STORE_RECORDS_H

#include "replica/model/record.h"
#include "replica/store/replicas.h"

/* The numbers are stored. A record that is not an object has its kind as its state. */
enum record_state {
    STATE_LIVE,
    STATE_TOMBSTONE,
    STATE_SITE_LOCAL, /* never listed for a peer */
};

struct record_row {
    uint64_t id;
    uint32_t state;
    uint64_t sequence;
    uint64_t origin;     /* the peer's run that sent exactly this, or 0 */
    const void *encoded; /* NULL if it failed its checksum */
    size_t encoded_length;
    const void *views; /* empty if they failed theirs */
    size_t views_length;
};

/* The row lasts for the visit, which must not change the table. Returning false stops. */
typedef bool record_visitor(void *context, const struct record_row *row);

void records_put(const struct shelf *shelf, const struct record_row *row);
void records_put_views(const struct shelf *shelf, uint64_t id, const void *views, size_t length);

/* Deletes the record and its aliases. */
void records_delete(const struct shelf *shelf, uint64_t id);

/* Deletes the rows of this file's tables. */
void records_delete_all(const struct shelf *shelf);

void records_get(const struct shelf *shelf, uint64_t id, record_visitor *visit, void *context);
void records_each_by_id(const struct shelf *shelf, uint64_t after, record_visitor *visit,
                        void *context);

/* In sequence order. `state` is not STATE_LIVE. */
void records_each_in_state(const struct shelf *shelf, uint32_t state, uint64_t after,
                           record_visitor *visit, void *context);

/* In sequence order, without the site-local ones and those whose origin is `peer_run`. */
void records_each_change(const struct shelf *shelf, uint64_t after, uint64_t peer_run,
                         record_visitor *visit, void *context);
uint64_t records_count_changes(const struct shelf *shelf, uint64_t after, uint64_t peer_run);

/* A handle that is not its object's id. A `secondary` one stands for the object's first view. */
struct alias {
    uint64_t object;
    bool secondary;
};

/* `object` is 0 if there is none. */
struct alias aliases_get(const struct shelf *shelf, uint64_t handle);
void aliases_put(const struct shelf *shelf, uint64_t handle, struct alias alias);
void aliases_delete(const struct shelf *shelf, uint64_t handle);

/* Moves an object's secondary aliases to another object, or deletes them if that is 0. */
void aliases_move_secondary(const struct shelf *shelf, uint64_t from, uint64_t to);

/* Contents that are saved but not yet versions. The table retains them. */
void unsealed_put(const struct shelf *shelf, uint64_t handle, const struct content *content);
void unsealed_delete(const struct shelf *shelf, uint64_t handle);

/* Their handles, as an array of uint64_t that the caller unrefs. */
GArray *unsealed_list(const struct shelf *shelf);

#endif
