/* The threads that take turns from the queue. */
#include "resolvers/resolvers.h"

#include "resolvers/turns.h"

#include <time.h>

#define REST_MAX (50 * MILLISECOND)

struct resolvers {
    struct runner runner;
    GPtrArray *workers;
    unsigned worker_count;

    GMutex lock; /* taken before the site's */
    struct court court;
    struct turns *turns;
    GStringChunk *texts; /* of all settings so far, which running trials may still use */

    GMutex bell_lock; /* taken after the site's */
    GCond bell;
    uint64_t rings;
    bool is_stopping;
};

static void ring(void *context)
{
    struct resolvers *resolvers = context;
    g_mutex_lock(&resolvers->bell_lock);
    resolvers->rings++;
    g_cond_broadcast(&resolvers->bell);
    g_mutex_unlock(&resolvers->bell_lock);
}

/* Waits for a ring after the one in *heard. Returns false when it is time to stop. */
static bool listen_for(struct resolvers *resolvers, uint64_t *heard, int64_t duration)
{
    int64_t deadline = g_get_monotonic_time() + (CLAMP(duration, 0, DAY) + 999) / 1000;
    g_mutex_lock(&resolvers->bell_lock);
    bool in_time = duration > 0;
    while (in_time && resolvers->rings == *heard && !resolvers->is_stopping) {
        in_time = g_cond_wait_until(&resolvers->bell, &resolvers->bell_lock, deadline);
    }
    *heard = resolvers->rings;
    bool goes_on = !resolvers->is_stopping;
    g_mutex_unlock(&resolvers->bell_lock);
    return goes_on;
}

static int64_t thread_time(void)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

struct court resolvers_court(struct resolvers *resolvers)
{
    g_mutex_lock(&resolvers->lock);
    struct court court = resolvers->court;
    g_mutex_unlock(&resolvers->lock);
    return court;
}

static void take_turn(struct resolvers *resolvers, const struct turn *turn)
{
    int64_t start = thread_time();
    struct court court = resolvers_court(resolvers);
    enum trial_end end = trial_run(&court, turn->conflict, turn->patience);
    g_mutex_lock(&resolvers->lock);
    turns_return(resolvers->turns, turn, end);
    g_mutex_unlock(&resolvers->lock);
    ring(resolvers);
    /* All workers together take half a core at most, and so leave clients the site's lock. */
    int64_t rest = (thread_time() - start) * (2 * resolvers->worker_count - 1);
    g_usleep((gulong)(MIN(rest, REST_MAX) / 1000));
}

static void *work(void *context)
{
    struct resolvers *resolvers = context;
    uint64_t heard = 0;
    for (int64_t wait = 0; listen_for(resolvers, &heard, wait);) {
        struct turn turn;
        g_mutex_lock(&resolvers->lock);
        bool has_turn = turns_take(resolvers->turns, &turn, &wait);
        g_mutex_unlock(&resolvers->lock);
        if (has_turn) {
            take_turn(resolvers, &turn);
            wait = 0;
        }
    }
    return NULL;
}

static void take_settings(struct resolvers *resolvers, const struct resolver_settings *settings)
{
    g_mutex_lock(&resolvers->lock);
    resolvers->court.settings = *settings;
    resolvers->court.settings.trusted_directories =
        g_string_chunk_insert_const(resolvers->texts, settings->trusted_directories);
    g_mutex_unlock(&resolvers->lock);
}

struct resolvers *resolvers_start(struct site *site, const char *directory, unsigned workers,
                                  const struct resolver_settings *settings)
{
    struct resolvers *resolvers = g_new0(struct resolvers, 1);
    g_mutex_init(&resolvers->lock);
    g_mutex_init(&resolvers->bell_lock);
    g_cond_init(&resolvers->bell);
    resolvers->runner = (struct runner){sandbox_new(directory), sandbox_find_program, sandbox_run,
                                        sandbox_merge, sandbox_content_type};
    resolvers->court = (struct court){
        .site = site, .rulebook = rulebook_new(site, directory), .runner = &resolvers->runner};
    resolvers->texts = g_string_chunk_new(256);
    take_settings(resolvers, settings);
    resolvers->turns = turns_new(site, ring, resolvers);
    resolvers->worker_count = workers;
    resolvers->workers = g_ptr_array_new();
    while (resolvers->workers->len < workers) {
        g_ptr_array_add(resolvers->workers, g_thread_new("resolver", work, resolvers));
    }
    return resolvers;
}

void resolvers_interrupt(struct resolvers *resolvers)
{
    if (resolvers != NULL) {
        g_mutex_lock(&resolvers->bell_lock);
        resolvers->is_stopping = true;
        g_mutex_unlock(&resolvers->bell_lock);
        ring(resolvers);
        sandbox_stop(resolvers->runner.sandbox);
    }
}

void resolvers_stop(struct resolvers *resolvers)
{
    if (resolvers == NULL) {
        return;
    }
    resolvers_interrupt(resolvers);
    for (guint index = 0; index < resolvers->workers->len; index++) {
        g_thread_join(resolvers->workers->pdata[index]);
    }
    g_ptr_array_unref(resolvers->workers);
    turns_free(resolvers->turns);
    sandbox_free(resolvers->runner.sandbox);
    rulebook_free(resolvers->court.rulebook);
    g_string_chunk_free(resolvers->texts);
    g_cond_clear(&resolvers->bell);
    g_mutex_clear(&resolvers->bell_lock);
    g_mutex_clear(&resolvers->lock);
    g_free(resolvers);
}

void resolvers_review(struct resolvers *resolvers)
{
    docket_note_all(resolvers->court.site);
}

void resolvers_configure(struct resolvers *resolvers, const struct resolver_settings *settings)
{
    take_settings(resolvers, settings);
    resolvers_review(resolvers);
}

static bool explain_failure(const struct snapshot *open, GError **error)
{
    for (size_t index = 0; index < json_array_size(open->attempts); index++) {
        const json_t *attempt = json_array_get(open->attempts, index);
        if (g_strcmp0(json_string_value(json_object_get(attempt, "outcome")), "declined") != 0) {
            return error_set(error, EAGAIN, "the conflict stays open: %s",
                             json_string_value(json_object_get(attempt, "message")));
        }
    }
    const json_t *reason = json_object_get(json_array_get(open->attempts, 0), "message");
    return error_set(error, ENOTSUP,
                     "no resolver applies to this conflict (%s); settle it with another option",
                     reason != NULL           ? json_string_value(reason)
                     : open->is_being_written ? "it is being written"
                                              : "no rule matches");
}

bool resolvers_retry(struct resolvers *resolvers, const char *id, GError **error)
{
    struct conflict_ref conflict;
    if (!docket_retry(resolvers->court.site, id, &conflict, error)) {
        return false;
    }
    uint64_t heard = 0;
    bool is_held = true;
    for (int64_t wait = 0; is_held && listen_for(resolvers, &heard, wait); wait = DAY) {
        g_mutex_lock(&resolvers->lock);
        is_held = turns_holds(resolvers->turns, conflict);
        g_mutex_unlock(&resolvers->lock);
    }
    g_autoptr(snapshot_t) open = snapshot_of_conflict(resolvers->court.site, conflict);
    return open != NULL ? explain_failure(open, error) : site_seal(resolvers->court.site, error);
}
