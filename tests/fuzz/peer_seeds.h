/* The scripts of the peer protocol's fuzz target. */
#ifndef BANYAN_TESTS_FUZZ_PEER_SEEDS_H
#define BANYAN_TESTS_FUZZ_PEER_SEEDS_H

#include "tests/sync/bench.h"

/* Beside each, its operand. */
enum step {
    STEP_FORGE,  /* a struct forgery */
    STEP_RECORD, /* an encoded record */
    STEP_OFFER,  /* the records so far; the bytes are wire_writer */
    STEP_CALL,   /* a procedure, then its arguments */
    STEP_REPLY,  /* a result */
    STEP_STREAM, /* bytes as TLS delivers them */
    STEP_WAIT,   /* seconds */
    STEP_RELINK, /* whether as a stranger, and whether to greet */
    STEP_WORK,   /* what a user of the site does, and to which file or conflict */
    STEP_KINDS,
};

void peer_sow(GPtrArray *seeds, struct bench *bench);

#endif
