/* The simulator's command line; see docs/testing.md. */
#include "tests/simulation/plan.h"
#include "tests/simulation/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define EXIT_USAGE 2
#define PROGRESS_EVERY (60 * G_TIME_SPAN_SECOND)

static char *seed_range;
static int seconds;
static int stride = 1;
static gboolean keep_going;
static int shrink_limit = 1;
static gboolean trace;
static char **plan_files;

static const GOptionEntry option_entries[] = {
    {"seeds", 0, 0, G_OPTION_ARG_STRING, &seed_range, "One seed, a range, or all from one on",
     "N|N-M|N-"},
    {"seconds", 0, 0, G_OPTION_ARG_INT, &seconds, "Start no seed after this long", "N"},
    {"stride", 0, 0, G_OPTION_ARG_INT, &stride, "Run every Nth seed", "N"},
    {"keep-going", 0, 0, G_OPTION_ARG_NONE, &keep_going, "Go on after a failure", NULL},
    {"shrink", 0, 0, G_OPTION_ARG_INT, &shrink_limit, "Shrink N failures of each check (1)", "N"},
    {"trace", 0, 0, G_OPTION_ARG_NONE, &trace, "Print every step of a PLAN, and every state", NULL},
    {G_OPTION_REMAINING, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, &plan_files, NULL, "[PLAN...]"},
    {0},
};

static bool replay(struct trial *trial, const char *path)
{
    g_autofree char *text = NULL;
    g_autoptr(GError) error = NULL;
    if (!g_file_get_contents(path, &text, NULL, &error)) {
        g_printerr("%s\n", error->message);
        return false;
    }
    g_autoptr(GPtrArray) plan = plan_parse(text);
    bool passed = trial_run_plan(trial, plan, trace ? TRIAL_TRACE : TRIAL_FAILURE);
    g_print("%s %s%s%s\n", passed ? "ok" : "not ok", path, passed ? "" : ": ", trial->check);
    return passed;
}

static void explain(struct trial *trial)
{
    g_autoptr(GPtrArray) plan = trial_shrink(trial);
    for (guint i = 0; i < plan->len; i++)
        g_print("    %s\n", (char *)plan->pdata[i]);
    if (trial_run_plan(trial, plan, TRIAL_FAILURE))
        g_print("  this plan does not fail again: something is not deterministic\n");
}

static bool run_seeds(struct trial *trial, uint64_t first, uint64_t last)
{
    g_autoptr(GHashTable) explained = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    int64_t start = g_get_monotonic_time();
    int64_t deadline = seconds > 0 ? start + seconds * G_TIME_SPAN_SECOND : INT64_MAX;
    unsigned failures = 0;
    trial->next_seed = first;
    for (int64_t now = start; trial->next_seed <= last && now < deadline;) {
        bool passed = trial_run_seeds(trial, last, stride, MIN(deadline, now + PROGRESS_EVERY));
        now = g_get_monotonic_time();
        if (passed) {
            g_print("# at seed %" PRIu64 "\n", trial->next_seed);
            continue;
        }
        failures++;
        g_print("not ok seed %" PRIu64 ": %s\n", trial->next_seed, trial->check);
        int earlier = GPOINTER_TO_INT(g_hash_table_lookup(explained, trial->check));
        g_hash_table_insert(explained, g_strdup(trial->check), GINT_TO_POINTER(earlier + 1));
        if (earlier < shrink_limit && trial->steps_length > 0)
            explain(trial);
        trial->next_seed += stride;
        if (!keep_going)
            break;
    }
    uint64_t count = (trial->next_seed - first) / stride;
    g_print("%s %" PRIu64 " seeds from %" PRIu64 ": %u failed, %.1f ms each\n",
            failures == 0 ? "ok" : "#", count, first, failures,
            (double)(g_get_monotonic_time() - start) / 1000 / (double)MAX(count, 1));
    return failures == 0;
}

static bool parse_range(const char *text, uint64_t *first, uint64_t *last)
{
    g_auto(GStrv) parts = g_strsplit(text, "-", 2);
    if (parts[0] == NULL || !g_ascii_string_to_unsigned(parts[0], 10, 0, UINT32_MAX, first, NULL))
        return false;
    *last = parts[1] == NULL ? *first : UINT32_MAX;
    return parts[1] == NULL || parts[1][0] == '\0' ||
           g_ascii_string_to_unsigned(parts[1], 10, *first, UINT32_MAX, last, NULL);
}

int main(int count, char **arguments)
{
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_option_context_add_main_entries(context, option_entries, NULL);
    uint64_t first = 0;
    uint64_t last = 0;
    if (!g_option_context_parse(context, &count, &arguments, NULL) || stride < 1 ||
        (seed_range == NULL && plan_files == NULL) ||
        (seed_range != NULL && !parse_range(seed_range, &first, &last))) {
        g_printerr("give --seeds N-M or files of steps; --help lists the options\n");
        return EXIT_USAGE;
    }
    struct trial *trial = trial_new();
    bool passed = true;
    for (char **path = plan_files; path != NULL && *path != NULL; path++)
        passed &= replay(trial, *path);
    if (seed_range != NULL)
        passed &= run_seeds(trial, first, last);
    trial_free(trial);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
