/* A member gone bad: the test speaks to a bench's site a with the key of site b, which rests. */
#ifndef BANYAN_TESTS_SYNC_ROGUE_H
#define BANYAN_TESTS_SYNC_ROGUE_H

#include "replica/model/record.h"
#include "replica/sync/procedures.h"
#include "tests/sync/bench.h"

#define ROGUE_WRITER (UINT64_C(1) << 34)

struct rogue {
    struct bench *bench;
    uint64_t link;
    bool is_cut_off;
    uint32_t calls;
    guint heard;     /* of a's messages */
    GQueue awaiting; /* of a's calls, as messages */
    uint64_t counter;

    /* The next page that it lists. */
    uint64_t sequence;
    GPtrArray *records; /* of GBytes */
    GArray *writers;    /* of wire_writer */
    /* May be NULL. Sees each result before it is sent, and may change it. */
    void (*spoil)(struct rogue *rogue, uint32_t procedure, union wire_value *result);
};

/* It lasts until the test ends. */
struct rogue *rogue_new(struct bench *bench);

/* Makes a new link, and greets unless the test wants to. */
void rogue_connect(struct rogue *rogue, const struct key *key);
void rogue_greet(struct rogue *rogue);

/* These return a's reply, which lasts as long as the link; its body is NULL if none came. */
struct wire_header rogue_call(struct rogue *rogue, uint32_t procedure, const void *arguments);
struct wire_header rogue_call_raw(struct rogue *rogue, uint32_t procedure, GBytes *arguments);

void rogue_send(struct rogue *rogue, const void *message, size_t length);

/* Answers a's oldest call, if there is one, with these bytes. */
void rogue_reply_raw(struct rogue *rogue, GBytes *result);

/* Ticks a until it has nothing more to do at once. */
void rogue_wait(struct rogue *rogue);

/* Answers a's calls, with the page above and with b's blocks, until none is left. */
void rogue_serve(struct rogue *rogue);

/* Adds a copy of `model` under the rogue's next dot. */
const struct fact *rogue_add_fact(struct rogue *rogue, struct record *record, struct fact model);

/* Puts a record on the page, and frees it. */
void rogue_list(struct rogue *rogue, struct record *record);

/* Tells a that there is something to pull, and serves that. */
void rogue_offer(struct rogue *rogue);

#endif
