/* Clocks and randomness, passed as an argument so that a simulation can supply its own. */
#ifndef BANYAN_BASE_ENVIRONMENT_H
#define BANYAN_BASE_ENVIRONMENT_H

#include <stddef.h>
#include <stdint.h>

/* Times and durations are signed nanoseconds throughout. */
#define MILLISECOND INT64_C(1000000)
#define SECOND (1000 * MILLISECOND)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

struct environment {
    int64_t (*wall_time)(void *context);   /* since 1970; may jump either way */
    int64_t (*steady_time)(void *context); /* for timers; never goes back */
    void (*random)(void *context, void *bytes, size_t length);
    void *context;
};

/* The machine's clocks, and OpenSSL's random numbers. */
extern const struct environment environment_system;

int64_t environment_wall_time(const struct environment *environment);
int64_t environment_steady_time(const struct environment *environment);

/* A random number from 2^32 to 2^62: clear of the fixed ids, and positive in SQL. */
uint64_t environment_random_id(const struct environment *environment);

#endif
