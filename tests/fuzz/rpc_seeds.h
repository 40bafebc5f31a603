/* The scripts of the RPC fuzz target. */
#ifndef BANYAN_TESTS_FUZZ_RPC_SEEDS_H
#define BANYAN_TESTS_FUZZ_RPC_SEEDS_H

#include "tests/fuzz/stage.h"

/* A step's operand is one call. */
enum rpc_caller {
    CALLER_ROOT,
    CALLER_CONFINED,
    CALLER_SQUASHED,
    CALLER_READER,
    CALLER_STRANGER,
    CALLER_DATAGRAM,
    CALLER_PORTMAPPER,
    CALLER_STREAM, /* but here it is any number of them, with their record marks */
    CALLERS,
};

/* A good call of every procedure in the server's tables. */
void rpc_sow(GPtrArray *seeds, const struct end *end);

#endif
