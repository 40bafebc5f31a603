#include "tests/simulation/trial.h"

#include "base/log.h"
#include "tests/simulation/step.h"

#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define PLAN_SECONDS_MAX 120
#define SHRINK_SECONDS_MAX 60

/* In the child. */
static struct trial *current;
static enum trial_output current_output;

struct trial *trial_new(void)
{
    void *shared =
        mmap(NULL, sizeof(struct trial), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        g_error("cannot map memory: %s", g_strerror(errno));
    return shared;
}

void trial_free(struct trial *trial)
{
    munmap(trial, sizeof *trial);
}

static char *scratch_path(pid_t child)
{
    const char *base = access("/dev/shm", W_OK) == 0 ? "/dev/shm" : g_get_tmp_dir();
    return g_strdup_printf("%s/banyan-simulation-%d", base, (int)child);
}

static void announce(struct cluster *cluster, const char *line)
{
    size_t room = sizeof current->steps - current->steps_length;
    size_t length = (size_t)g_snprintf(current->steps + current->steps_length, room, "%s\n", line);
    current->steps_length += MIN(length, room - 1);
    if (current_output != TRIAL_TRACE)
        return;
    if (cluster != NULL)
        cluster_print(cluster);
    g_print("%s\n", line);
}

static void on_failure(void *cluster, const char *check, const char *details)
{
    g_strlcpy(current->check, check, sizeof current->check);
    if (current_output == TRIAL_SILENT)
        return;
    g_print("  %s\n    %s\n", check, details);
    if (cluster != NULL)
        cluster_print(cluster);
}

static void run_here(const GPtrArray *plan)
{
    g_autofree char *directory = scratch_path(getpid());
    current->steps_length = 0;
    alarm(PLAN_SECONDS_MAX);
    plan_run(plan, directory, announce, on_failure);
}

static pid_t start_child(struct trial *trial, enum trial_output output)
{
    trial->check[0] = '\0';
    (void)fflush(stdout);
    pid_t child = fork();
    if (child < 0)
        g_error("cannot fork: %s", g_strerror(errno));
    if (child > 0)
        return child;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    /* Memory that is given back costs a page fault when the next seed wants it. */
    mallopt(M_TRIM_THRESHOLD, INT_MAX);
    mallopt(M_MMAP_MAX, 0);
    disk_install();
    current = trial;
    current_output = output;
    log_set_level(output == TRIAL_TRACE ? LOG_LEVEL_DEBUG : LOG_LEVEL_SILENT);
    if (output == TRIAL_SILENT)
        dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
    return 0;
}

static bool wait_for(struct trial *trial, pid_t child)
{
    int status;
    while (waitpid(child, &status, 0) < 0)
        if (errno != EINTR)
            g_error("cannot wait: %s", g_strerror(errno));
    g_autofree char *directory = scratch_path(child);
    directory_remove(directory);
    if (status != 0 && trial->check[0] == '\0')
        g_strlcpy(trial->check,
                  WIFSIGNALED(status) ? g_strsignal(WTERMSIG(status)) : "a sanitizer's report",
                  sizeof trial->check);
    return status == 0;
}

bool trial_run_plan(struct trial *trial, const GPtrArray *plan, enum trial_output output)
{
    pid_t child = start_child(trial, output);
    if (child == 0) {
        run_here(plan);
        exit(EXIT_SUCCESS);
    }
    return wait_for(trial, child);
}

bool trial_run_seeds(struct trial *trial, uint64_t last, uint64_t stride, int64_t deadline)
{
    pid_t child = start_child(trial, TRIAL_SILENT);
    if (child != 0)
        return wait_for(trial, child);

    /* Leaks are found at exit, so their report cannot be tied to a seed and shrunk: show it. */
    int errors = dup(STDOUT_FILENO);
    for (; trial->next_seed <= last && g_get_monotonic_time() < deadline;
         trial->next_seed += stride) {
        g_autoptr(GPtrArray) plan = plan_generate((uint32_t)trial->next_seed);
        run_here(plan);
    }
    trial->steps_length = 0;
    dup2(errors, STDERR_FILENO);
    exit(EXIT_SUCCESS);
}

static GPtrArray *without(const GPtrArray *plan, guint first, guint count)
{
    GPtrArray *rest = g_ptr_array_new_with_free_func(g_free);
    for (guint i = 0; i < plan->len; i++)
        if (i < first || i >= first + count)
            g_ptr_array_add(rest, g_strdup(plan->pdata[i]));
    return rest;
}

/* One child serves until a candidate fails, because a new process costs more than a plan. */
static bool find_failure(struct trial *trial, const GPtrArray *plan, guint count)
{
    pid_t child = start_child(trial, TRIAL_SILENT);
    if (child != 0)
        return !wait_for(trial, child);
    for (; trial->first_deleted < plan->len; trial->first_deleted += count) {
        g_autoptr(GPtrArray) candidate = without(plan, trial->first_deleted, count);
        run_here(candidate);
    }
    _exit(EXIT_SUCCESS);
}

/* Tries deleting each run of `count` steps. */
static bool shrink_by(struct trial *trial, GPtrArray **plan, guint count, const char *check,
                      int64_t deadline)
{
    bool shrunk = false;
    trial->first_deleted = 1;
    while (g_get_monotonic_time() < deadline && find_failure(trial, *plan, count)) {
        if (strcmp(trial->check, check) == 0) {
            g_ptr_array_unref(*plan);
            *plan = plan_parse(trial->steps);
            shrunk = true;
        } else {
            trial->first_deleted += count;
        }
    }
    return shrunk;
}

GPtrArray *trial_shrink(struct trial *trial)
{
    int64_t deadline = g_get_monotonic_time() + SHRINK_SECONDS_MAX * G_TIME_SPAN_SECOND;
    g_autofree char *check = g_strdup(trial->check);
    GPtrArray *plan = plan_parse(trial->steps);
    for (guint count = plan->len / 3; count > 1; count /= 2)
        shrink_by(trial, &plan, count, check, deadline);
    while (shrink_by(trial, &plan, 1, check, deadline))
        continue;
    return plan;
}
