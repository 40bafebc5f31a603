/* Records for the fuzz target of the peer protocol. */
#ifndef BANYAN_TESTS_FUZZ_PEER_RECORDS_H
#define BANYAN_TESTS_FUZZ_PEER_RECORDS_H

#include "tests/sync/rogue.h"

/* How to change a record. Each field is an index, so that any bytes make a well-formed one. */
struct forgery {
    uint8_t record;
    uint8_t record_kind; /* unless 0, a new record of this kind starts as a copy */
    uint8_t drop;        /* the kind of facts to drop */
    uint8_t model;       /* the fact, of any record, that the new one starts as */
    uint8_t fields;      /* those that follow, and that it then changes: a bit for each */
    uint8_t kind;
    uint8_t flags;
    uint8_t parent;
    uint8_t name;
    uint8_t value;
    uint8_t lineage;
    uint8_t size;
    uint8_t vectors;
};

/* Scratch: all records of the volume "home" at a site, as GBytes. */
GPtrArray *records_encoded_at(const struct end *end);

/* Scratch: the same, decoded. Fails the test unless a peer would take them all. */
GPtrArray *records_at(const struct end *end);

/* Lists a changed record, which also takes its place in `records`. */
void records_forge(struct rogue *rogue, GPtrArray *records, const struct forgery *forgery);

/* If the bytes are a record: the encoding is stable, and the join has its laws. */
void records_check_laws(GBytes *bytes, const GPtrArray *others);

#endif
