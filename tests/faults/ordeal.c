#include "tests/faults/ordeal.h"

#include "replica/admin.h"
#include "replica/volume.h"
#include "tests/faults/actions.h"
#include "tests/faults/medium.h"
#include "tests/faults/picture.h"

/* The log's limit is a sixteenth of this, so there is a checkpoint every few steps. */
#define DISK_BYTES (UINT64_C(24) << 20)

/* Attempts at one step in which no fault struck. */
#define IDLE_FAILURES_MAX 3

/* What the site shows after each number of steps. */
static GPtrArray *states;

struct ordeal {
    struct ordeal_plan plan;
    struct ordeal_result result;
    char *failure;
    GRand *random;
    struct bench *bench;
    struct end *end;
    size_t acknowledged; /* these three count steps */
    size_t done;
    size_t begun;
    uint64_t verifier; /* as of the first step that is not acknowledged */
    unsigned call;     /* where the fault struck last */
    unsigned reach;
    unsigned idle_failures;
    bool is_shaken; /* a fault has struck since the last power cut */
};

static void complain(struct ordeal *ordeal, const char *when, const char *what)
{
    if (ordeal->failure == NULL) {
        ordeal->failure = g_strdup_printf(
            "seed %u, step %zu, call %u, %s: %s\nacknowledged after step %zu:\n%s",
            ordeal->plan.seed, ordeal->begun, ordeal->call, when, what, ordeal->acknowledged,
            (const char *)states->pdata[ordeal->acknowledged]);
    }
}

/* The first number of steps from `first` to `last` whose state the site shows. */
static size_t expect_state(struct ordeal *ordeal, struct site *site, size_t first, size_t last,
                           const char *when)
{
    g_autofree char *picture = picture_take(site);
    for (size_t steps = first; steps <= last; steps++) {
        if (strcmp(picture, states->pdata[steps]) == 0) {
            return steps;
        }
    }
    g_autofree char *what = g_strconcat("the site shows\n", picture, NULL);
    complain(ordeal, when, what);
    return first;
}

static void expect_sound(struct ordeal *ordeal, struct site *site, const char *when)
{
    g_autofree char *problem = picture_problems(site);
    if (problem != NULL) {
        complain(ordeal, when, problem);
    }
}

static void examine_cut(struct ordeal *ordeal, enum fate fate)
{
    const char *when = fate == FATE_LOST ? "after a power cut" : "after a torn power cut";
    const void *mark = scratch_mark();
    const char *image = scratch_disk(DISK_BYTES);
    medium_copy(fate, image);
    g_autoptr(GError) error = NULL;
    struct site *site =
        site_open(scratch_printf("%s/data", image), "b", NULL, &ordeal->bench->environment, &error);
    if (site == NULL) {
        complain(ordeal, when, error->message);
    } else {
        expect_sound(ordeal, site, when);
        expect_state(ordeal, site, ordeal->acknowledged, ordeal->begun, when);
        site_abandon(site);
    }
    scratch_release(mark);
    ordeal->result.cuts++;
}

static void cut_both_ways(void *context)
{
    struct ordeal *ordeal = context;
    if (ordeal->failure == NULL) {
        examine_cut(ordeal, FATE_LOST);
        examine_cut(ordeal, FATE_MIXED);
    }
}

static bool disarm(struct ordeal *ordeal)
{
    bool struck = calls_disarm();
    ordeal->result.faults += struck;
    ordeal->is_shaken |= struck;
    return struck;
}

/* The process is gone. The machine may run on, forget its page cache, or lose power. */
static void crash(struct ordeal *ordeal)
{
    end_close(ordeal->end, false);
    int luck = g_rand_int_range(ordeal->random, 0, 6);
    if (luck <= FATE_MIXED) {
        medium_reboot((enum fate)luck);
    }
}

/* Starting meets faults too. What a site shows once it has started, it must keep. */
static void start(struct ordeal *ordeal)
{
    while (ordeal->end->site == NULL && ordeal->failure == NULL) {
        g_autoptr(GError) error = NULL;
        bool is_hit = g_rand_int_range(ordeal->random, 0, 3) == 0;
        calls_arm(is_hit ? ordeal->plan.fault : FAULT_NONE,
                  1U + (g_rand_int(ordeal->random) >> g_rand_int_range(ordeal->random, 26, 31)));
        bool opened = end_open(ordeal->end, &error);
        if (disarm(ordeal)) {
            crash(ordeal);
        } else if (!opened) {
            complain(ordeal, "at a start", error->message);
        } else {
            ordeal->acknowledged = expect_state(ordeal, ordeal->end->site, ordeal->acknowledged,
                                                ordeal->begun, "after a start");
            ordeal->done = ordeal->acknowledged;
        }
    }
}

static bool needs_restart(struct site *site)
{
    json_auto_t *alerts = admin_alerts(site);
    g_autofree char *text = json_dumps(alerts, 0);
    return strstr(text, "then restart") != NULL;
}

/* Does what an administrator would after a fault. */
static void recover(struct ordeal *ordeal)
{
    struct end *end = ordeal->end;
    if (ordeal->plan.fault == FAULT_DEATH) {
        crash(ordeal);
    } else if (end->site != NULL && needs_restart(end->site)) {
        expect_state(ordeal, end->site, ordeal->acknowledged, ordeal->begun, "before a restart");
        end_close(end, g_rand_boolean(ordeal->random));
        crash(ordeal);
    } else if (end->site != NULL && ordeal->plan.fault == FAULT_READ) {
        /* A block that could not be read counts as damaged until it is checked again. */
        expect_sound(ordeal, end->site, "after a failed read");
    }
}

static void acknowledge(struct ordeal *ordeal)
{
    ordeal->acknowledged = ordeal->done;
    ordeal->reach = 0;
    ordeal->idle_failures = 0;
    if (ordeal->is_shaken || ordeal->plan.ignored != NULL) {
        ordeal->is_shaken = false;
        expect_state(ordeal, ordeal->end->site, ordeal->done, ordeal->done, "once acknowledged");
        examine_cut(ordeal, g_rand_boolean(ordeal->random) ? FATE_LOST : FATE_MIXED);
    }
}

static void take_back(struct ordeal *ordeal, int code, bool struck)
{
    ordeal->done = ordeal->acknowledged;
    if (!struck && ++ordeal->idle_failures > IDLE_FAILURES_MAX) {
        complain(ordeal, "it fails without a fault", g_strerror(code));
    }
    /* Looking fills the caches, and a cold one has paths of its own. */
    if (ordeal->end->site != NULL && g_rand_int_range(ordeal->random, 0, 4) == 0) {
        expect_state(ordeal, ordeal->end->site, ordeal->acknowledged, ordeal->begun,
                     "after a failure");
    }
}

static int perform(struct ordeal *ordeal, const struct action *action)
{
    struct end *end = ordeal->end;
    bool follows_unstable = ordeal->done > ordeal->acknowledged;
    if (!follows_unstable) {
        ordeal->verifier = volume_write_verifier(end->site);
    }
    ordeal->begun = MAX(ordeal->begun, ordeal->done + 1);
    int code = action->perform(action->at_peer ? end->other : end, action);
    bool is_lost = follows_unstable && ordeal->verifier != volume_write_verifier(end->site);
    return code == 0 && is_lost ? ESTALE : code;
}

static void attempt(struct ordeal *ordeal)
{
    const struct action *action = &workload[ordeal->done];
    ordeal->reach += MAX(ordeal->plan.stride, 1);
    ordeal->call = 1 + g_rand_int(ordeal->random) % ordeal->reach;
    calls_arm(ordeal->plan.fault, ordeal->call);
    int code = perform(ordeal, action);
    bool struck = disarm(ordeal);
    /* The dead do not reply, and work that has no reply is tried until it meets no fault. */
    if (struck && (ordeal->plan.fault == FAULT_DEATH || action->perform == action_wait ||
                   action->perform == action_stop)) {
        code = EIO;
    }
    if (code == 0) {
        ordeal->done++;
        ordeal->acknowledged = action->is_unstable ? ordeal->acknowledged : ordeal->done;
    }
    if (struck) {
        recover(ordeal);
    }
    if (code != 0) {
        take_back(ordeal, code, struck);
    }
    start(ordeal);
    if (code == 0 && !action->is_unstable && ordeal->failure == NULL) {
        acknowledge(ordeal);
    }
}

static void expect_peace(struct ordeal *ordeal, struct end *end)
{
    expect_sound(ordeal, end->site, "in the end");
    expect_state(ordeal, end->site, workload_length, workload_length, "in the end");
    if (strstr(end_alerts(end), "restored") != NULL) {
        complain(ordeal, "in the end", end_alerts(end));
    }
}

static void note_states(void)
{
    const void *mark = scratch_mark();
    struct end *end = &bench_new((struct engine_options){0})->b;
    states = g_ptr_array_new();
    for (size_t done = 0; done <= workload_length; done++) {
        assert_true(end->site != NULL || end_open(end, NULL));
        g_ptr_array_add(states, picture_take(end->site));
        const struct action *action = &workload[done];
        if (done < workload_length && action->perform(action->at_peer ? end->other : end, action)) {
            test_fail("step %zu of the workload fails", done + 1);
        }
    }
    scratch_release(mark);
}

struct ordeal_result ordeal_run(struct ordeal_plan plan)
{
    if (states == NULL) {
        note_states();
    }
    const void *mark = scratch_mark();
    struct ordeal *ordeal = scratch_keep(g_new0(struct ordeal, 1), g_free);
    ordeal->plan = plan;
    ordeal->random = scratch_keep(g_rand_new_with_seed(plan.seed), (GDestroyNotify)g_rand_free);
    const char *directory = scratch_printf("%s/data", medium_new(DISK_BYTES, ordeal->random));
    ordeal->bench = bench_new((struct engine_options){.batch_blocks = 4});
    ordeal->end = &ordeal->bench->b;
    ordeal->end->directory = directory;
    medium_ignore_flushes(plan.ignored);
    medium_watch(plan.cuts_at_flushes ? cut_both_ways : NULL, ordeal);
    start(ordeal);
    while (ordeal->done < workload_length && ordeal->failure == NULL) {
        attempt(ordeal);
    }
    medium_watch(NULL, NULL);
    if (ordeal->failure == NULL) {
        expect_peace(ordeal, ordeal->end);
        expect_peace(ordeal, ordeal->end->other);
    }
    struct ordeal_result result = ordeal->result;
    char *failure = ordeal->failure;
    scratch_release(mark);
    result.failure = scratch_keep(failure, g_free);
    return result;
}
