/*
 * Two real sites and engines in one thread, on a clock of their own. A test can change messages
 * on the way, or speak to an engine itself.
 */
#ifndef BANYAN_TESTS_SYNC_BENCH_H
#define BANYAN_TESTS_SYNC_BENCH_H

#include "replica/sync/engine.h"
#include "replica/sync/wire.h"
#include "tests/support/scratch.h"

#define BENCH_INTERVAL (10 * MINUTE)
#define BENCH_LATENCY (50 * MILLISECOND)

struct end {
    struct bench *bench;
    const char *name;
    const char *directory;
    struct engine_options options;
    struct site *site; /* these two are NULL while it is closed */
    struct engine *engine;
    struct end *other;
    uint64_t link; /* to the other end, or 0 */
    GQueue inbox;
    GPtrArray *aside; /* what it sent on links that the test opened */
};

struct bench {
    struct environment environment;
    int64_t now;
    struct end a; /* made the volume "home" */
    struct end b; /* joined it, and does all the dialling */
    uint64_t volume;
    uint64_t dialled;
    unsigned links;                 /* made so far */
    unsigned calls[WIRE_VISIT + 1]; /* sent so far */
    /* Sees each message before it is delivered, and may change its bytes. */
    void (*tamper)(struct bench *bench, const struct end *to, GByteArray *message);
};

/* `options` may leave out the addresses and the interval. It lasts until the test ends. */
struct bench *bench_start(struct engine_options options);

/* The first half of that: `a` has the volume, and `b` is still closed. */
struct bench *bench_new(struct engine_options options);

/* Both ends must be open for a step. Closing without `cleanly` is a crash. */
bool end_open(struct end *end, GError **error);
void end_close(struct end *end, bool cleanly);

/* One tick at each end, then all messages in flight cross; or time moves on to the next timer. */
void bench_step(struct bench *bench);
void bench_run(struct bench *bench, int64_t duration);

/* Runs until the task is done, which must succeed. */
void bench_finish(struct bench *bench, struct task *task);

/* Creates a file in the root, and seals it. */
void end_write(struct end *end, const char *name, const void *bytes, size_t length);
bool end_has(struct end *end, const char *name);
const char *end_alerts(struct end *end);

#endif
