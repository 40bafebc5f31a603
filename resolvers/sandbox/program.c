#include "resolvers/sandbox/cell.h"

#include "resolvers/sandbox/confine.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define WATCH_MILLISECONDS 50
#define EXIT_NOT_STARTED 127

/* Run-times reserve more addresses than they use, and it is use that watch() limits. */
#define ADDRESSES_PER_BYTE 2

static G_NORETURN void become(const struct work_request *request, const char *const *words)
{
    char *path = g_strconcat("PATH=", request->job.trusted_directories,
                             ":/usr/local/bin:/usr/bin:/bin", NULL);
    char *environment[] = {path, "HOME=/tmp", "TMPDIR=/tmp", "LANG=C.UTF-8", NULL};
    if (confine_limit(RLIMIT_AS, ADDRESSES_PER_BYTE * request->terms.memory, NULL)) {
        execve(words[0], (char *const *)words, environment);
    }
    (void)fprintf(stderr, "cannot run %s: %s\n", words[0], strerror(errno));
    _exit(EXIT_NOT_STARTED);
}

static uint64_t memory_of_programs(void)
{
    uint64_t total = 0;
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *name; processes != NULL && (name = g_dir_read_name(processes)) != NULL;) {
        uint64_t mapped = 0;
        uint64_t resident = 0;
        if (g_ascii_strtoull(name, NULL, 10) > 1 && confine_memory_of(name, &mapped, &resident)) {
            total += resident;
        }
    }
    return total;
}

/* Waits for `program`, and reaps the orphans that it leaves. False if they all outgrow `memory`. */
static bool watch(pid_t program, uint64_t memory, int *status)
{
    struct pollfd ended = {.fd = (int)syscall(SYS_pidfd_open, program, 0), .events = POLLIN};
    pid_t reaped = 0;
    while (reaped != program) {
        reaped = waitpid(-1, status, WNOHANG | __WALL);
        if (reaped <= 0 && poll(&ended, 1, WATCH_MILLISECONDS) == 0 &&
            memory_of_programs() > memory) {
            break;
        }
    }
    close(ended.fd);
    return reaped == program;
}

/* So that nothing changes a file while it is read. Only the cell's processes are in reach. */
static void end_the_rest(void)
{
    g_assert(getpid() == 1);
    do {
        kill(-1, SIGKILL);
    } while (waitpid(-1, NULL, __WALL) > 0);
}

bool cell_run_program(const struct work_request *request, const char *const *words, GError **error)
{
    pid_t program = fork();
    if (program < 0) {
        return error_set(error, errno, "cannot start %s: %s", words[0], strerror(errno));
    }
    if (program == 0) {
        become(request, words);
    }
    int status = 0;
    bool ended = watch(program, request->terms.memory, &status);
    end_the_rest();
    if (!ended) {
        return error_set(error, EFBIG, "%s used more than %" PRIu64 " MiB of memory", words[0],
                         request->terms.memory >> 20);
    }
    if (WIFSIGNALED(status)) {
        return error_set(error, EIO, "%s was ended by signal %d (%s)", words[0], WTERMSIG(status),
                         strsignal(WTERMSIG(status)));
    }
    return WEXITSTATUS(status) == 0 || error_set(error, ERROR_DECLINED, "%s exited with status %d",
                                                 words[0], WEXITSTATUS(status));
}
