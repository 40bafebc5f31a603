#include "base/environment.h"

#include "base/log.h"

#include <openssl/rand.h>
#include <stdlib.h>
#include <time.h>

static int64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static int64_t system_wall_time(void *context G_GNUC_UNUSED)
{
    return read_clock(CLOCK_REALTIME);
}

static int64_t system_steady_time(void *context G_GNUC_UNUSED)
{
    return read_clock(CLOCK_MONOTONIC);
}

static void system_random(void *context G_GNUC_UNUSED, void *bytes, size_t length)
{
    if (RAND_bytes(bytes, (int)length) != 1) {
        log_error("the system gives no random numbers, so ids and keys would not be unique");
        abort();
    }
}

const struct environment environment_system = {
    .wall_time = system_wall_time,
    .steady_time = system_steady_time,
    .random = system_random,
};

int64_t environment_wall_time(const struct environment *environment)
{
    return environment->wall_time(environment->context);
}

int64_t environment_steady_time(const struct environment *environment)
{
    return environment->steady_time(environment->context);
}

uint64_t environment_random_id(const struct environment *environment)
{
    uint64_t id = 0;
    while (id <= UINT32_MAX) {
        environment->random(environment->context, &id, sizeof id);
        id >>= 2;
    }
    return id;
}
