/* The tables of replicas and of the writers that each knows. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_REPLICAS_H
#define BANYAN_REPLICA_STORE_REPLICAS_H

#include "replica/model/vector.h"
#include "replica/store/store.h"

/* One replica's part of the metadata tables. */
struct shelf {
    struct store *store;
    uint64_t number;
    uint64_t volume;
    bool is_selective; /* it does not pin everything */
    uint64_t lent;     /* the last sequence listed for a site that may not store the contents */
};

struct replica_totals {
    uint64_t sequence; /* of the last change */
    uint64_t run;      /* the writer that numbered it */
    uint64_t garbage;  /* the last sequence that left something to collect */
    uint64_t stable;   /* all members have the changes up to this sequence */
    uint64_t objects;
    uint64_t tombstones;
    uint64_t stored_bytes;
    uint64_t history_bytes;
    uint64_t updates; /* made here, and not yet in this site's record of counts */
    uint64_t name_creations;
};

struct replica_row {
    uint64_t number;
    uint64_t id;
    const char *name;
    const char *exports;
    struct replica_totals totals;
};

/* What a replica knows of one writer. */
struct writer {
    uint64_t id;
    uint64_t site;
    uint64_t counter;   /* every change up to this one has been merged */
    uint64_t collected; /* tombstones were collected on the strength of this mark */
};

/* The row lasts for the visit, which must not use this table. */
void replicas_each(struct store *store, void (*visit)(void *context, const struct replica_row *row),
                   void *context);

/* Returns the new shelf's number. */
uint64_t replicas_add(struct store *store, uint64_t id, const char *name);

/* Deletes the replica's row and writers. */
void replicas_delete(const struct shelf *shelf);
void replicas_set_exports(const struct shelf *shelf, const char *exports);
void replicas_set_totals(const struct shelf *shelf, const struct replica_totals *totals);

/* Raises the writer's counters, and stamps it with `sequence`. False if it knew as much. */
bool writers_raise(const struct shelf *shelf, const struct writer *writer, uint64_t sequence);

/* Records how far this data directory's own run has counted and numbered. */
void writers_set_own(const struct shelf *shelf, struct dot last, uint64_t site, uint64_t sequence);

/* The last sequence that `run` numbered in this data directory, or 0. */
uint64_t writers_last_sequence(const struct shelf *shelf, uint64_t run);

/* The site that the writer ran at, or 0. */
uint64_t writers_site(const struct shelf *shelf, uint64_t writer);

/* The struct writer rows stamped after `after`, by id. The caller unrefs. */
GArray *writers_list(const struct shelf *shelf, uint64_t after);

#endif
