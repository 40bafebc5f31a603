/* How soon a change is at the peer, against Syncthing and Unison. */
#include "tests/bench/figures.h"
#include "tests/bench/tool.h"
#include "tests/nfs/network.h"

#include <unistd.h>

#define TREE_FILES 10000
#define LARGE ((size_t)256 << 20)
#define ROUND_TRIP (100 * G_TIME_SPAN_MILLISECOND)
#define PATIENCE_SECONDS 300

/* Longer than any tool goes on talking after a change has arrived. */
#define LULL (2 * G_TIME_SPAN_SECOND)

enum step {
    SMALL_WRITE,
    NEW_TREE,
    RENAMED_TREE,
    NEW_FILE,
    PATCHED_FILE,
    SAVED_FILE,
    COPIED_FILE,
    STEPS,
};

/* The times and traffic of one tool. */
struct results {
    struct samples seconds[STEPS];
    struct samples bytes[STEPS];
};

struct trial {
    struct tool *tool;
    struct results *results;
    double start;
    double traffic;
};

static void begin(struct trial *trial)
{
    sync();
    g_usleep(LULL);
    trial->traffic = trial->tool->traffic != NULL ? trial->tool->traffic(trial->tool) : 0;
    trial->start = figures_now();
}

static void await_file(struct trial *trial, const char *path, uint64_t offset, const char *text)
{
    while (!trial->tool->shows(trial->tool, path, offset, text)) {
        double waited = figures_now() - trial->start;
        assert_true(waited < PATIENCE_SECONDS);
        g_usleep((gulong)MAX(waited * G_TIME_SPAN_SECOND / 100, 200));
    }
}

static void end(struct trial *trial, enum step step)
{
    if (step != SMALL_WRITE) {
        trial->tool->flush(trial->tool);
    }
    samples_add(&trial->results->seconds[step], figures_now() - trial->start);
    if (trial->tool->traffic != NULL) {
        g_usleep(LULL);
        samples_add(&trial->results->bytes[step],
                    trial->tool->traffic(trial->tool) - trial->traffic);
    }
}

static void receive_file(struct trial *trial, enum step step, const char *path, uint64_t offset,
                         const char *text)
{
    trial->tool->send(trial->tool);
    await_file(trial, path, offset, text);
    end(trial, step);
}

/* The clock stops when the last look that had to wait succeeds, not after looking at all files. */
static void receive_tree(struct trial *trial, enum step step, const char *path)
{
    trial->tool->send(trial->tool);
    await_file(trial, scratch_printf("%s/f%u", path, TREE_FILES - 1), 0, "");
    double arrived = figures_now();
    for (unsigned index = 0; index < TREE_FILES; index++) {
        char *file = scratch_printf("%s/f%u", path, index);
        if (!trial->tool->shows(trial->tool, file, 0, "")) {
            await_file(trial, file, 0, "");
            arrived = figures_now();
        }
    }
    trial->start += figures_now() - arrived;
    end(trial, step);
}

static void run_small_write(struct trial *trial)
{
    struct tool *tool = trial->tool;
    tool->save(tool, "/small", "before", strlen("before"));
    tool->send(tool);
    WAIT_UNTIL(tool->shows(tool, "/small", 0, "before"));
    begin(trial);
    tool->patch(tool, "/small", 0, "after");
    receive_file(trial, SMALL_WRITE, "/small", 0, "after");
}

static void run_new_tree(struct trial *trial)
{
    trial->tool->hold(trial->tool);
    trial->tool->put_tree(trial->tool, "/tree", TREE_FILES);
    begin(trial);
    receive_tree(trial, NEW_TREE, "/tree");
}

static void run_large_file(struct trial *trial)
{
    struct tool *tool = trial->tool;
    char *bytes = scratch_noise(g_random_int(), LARGE);
    g_strlcpy(bytes + LARGE - 8, "the end", 8);
    tool->hold(tool);
    tool->save(tool, "/large", bytes, LARGE);
    begin(trial);
    receive_file(trial, NEW_FILE, "/large", LARGE - 8, "the end");

    begin(trial);
    tool->patch(tool, "/large", LARGE / 2, "8 bytes!");
    receive_file(trial, PATCHED_FILE, "/large", LARGE / 2, "8 bytes!");
    if (tool->traffic == NULL) {
        return;
    }
    g_strlcpy(bytes + LARGE / 2, "changed", 8);
    begin(trial);
    tool->save(tool, "/large", bytes, LARGE);
    receive_file(trial, SAVED_FILE, "/large", LARGE / 2, "changed");

    begin(trial);
    tool->save(tool, "/copy", bytes, LARGE);
    receive_file(trial, COPIED_FILE, "/copy", LARGE / 2, "changed");
}

static void run_all(struct tool *tool, struct results *results)
{
    struct trial trial = {.tool = tool, .results = results};
    run_small_write(&trial);
    run_new_tree(&trial);
    begin(&trial);
    tool->rename(tool, "/tree", "/moved");
    receive_tree(&trial, RENAMED_TREE, "/moved");
    run_large_file(&trial);
    assert_int_equal(harness_teardown(NULL), 0);
}

static const struct {
    const char *name;
    double target;      /* 0 if the time does not matter */
    double traffic_max; /* in KiB; 0 if it does not matter */
} steps[STEPS] = {
    [SMALL_WRITE] = {"A small write", 10, 0},
    [NEW_TREE] = {"10,000 files of 4 KiB", 2, 0},
    [RENAMED_TREE] = {"Renaming that tree", 50, 8},
    [NEW_FILE] = {"A new 256 MiB file", 1.5, 0},
    [PATCHED_FILE] = {"8 bytes changed in it", 10, 128},
    [SAVED_FILE] = {"Saved by rename with 8 bytes changed", 0, LARGE / KIBIBYTE / 100},
    [COPIED_FILE] = {"Copied", 0, LARGE / KIBIBYTE / 100},
};

/* Unison runs when it is told to, so only Syncthing says how soon a write shows unasked. */
static void print_times(const struct results *banyan, const struct results *syncthing,
                        const struct results *unison)
{
    figures_heading("Seconds until it is at the peer", "Banyan", "peer");
    for (enum step step = 0; step < STEPS && steps[step].target > 0; step++) {
        double ours = samples_median(&banyan->seconds[step]);
        double theirs = samples_median(&syncthing->seconds[step]);
        bool unison_wins = step != SMALL_WRITE && samples_median(&unison->seconds[step]) < theirs;
        theirs = unison_wins ? samples_median(&unison->seconds[step]) : theirs;
        char *name =
            scratch_printf("%s (%s)", steps[step].name, unison_wins ? "Unison" : "Syncthing");
        figures_compare(name, ours, theirs, theirs / ours, steps[step].target);
    }
}

static void against_syncthing_and_unison(void **state G_GNUC_UNUSED)
{
    static struct results results[3];
    if (!figures_wanted("time")) {
        skip();
    }
    for (unsigned round = 0; round < figures_rounds(); round++) {
        run_all(tool_banyan(-1), &results[0]);
        run_all(tool_syncthing(), &results[1]);
        run_all(tool_unison(), &results[2]);
    }
    print_times(&results[0], &results[1], &results[2]);
}

static void on_the_wire(void **state G_GNUC_UNUSED)
{
    static struct results near;
    static struct results far;
    if (!figures_wanted("wire")) {
        skip();
    }
    run_all(tool_banyan(0), &near);
    run_new_tree(&(struct trial){.tool = tool_banyan(ROUND_TRIP), .results = &far});
    figures_heading("On the wire, TLS included", "Banyan", "");
    for (enum step step = 0; step < STEPS; step++) {
        if (steps[step].traffic_max > 0) {
            figures_bound(scratch_printf("%s, KiB", steps[step].name),
                          samples_median(&near.bytes[step]) / KIBIBYTE, steps[step].traffic_max);
        }
    }
    double longer =
        samples_median(&far.seconds[NEW_TREE]) - samples_median(&near.seconds[NEW_TREE]);
    figures_bound("10,000 files at 100 ms: extra round trips",
                  longer * G_TIME_SPAN_SECOND / ROUND_TRIP, 20);
}

int main(void)
{
    if (!network_enter()) {
        g_printerr("cannot make a network namespace: %s\n", g_strerror(errno));
        return EXIT_FAILURE;
    }
    const struct CMUnitTest benchmarks[] = {
        harness_test(against_syncthing_and_unison),
        harness_test(on_the_wire),
    };
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
