#include "resolvers/sandbox/cell.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define WATCH_MILLISECONDS 50

/* Run-times reserve more addresses than they use, and it is use that watch() limits. */
#define ADDRESSES_PER_BYTE 2

/* Not posix_spawn, which cannot set a limit, nor fork, which would add a fifth to a job's time. */
static pid_t start(const struct work_request *request, const char *const *words)
{
    g_autofree char *path = g_strconcat("PATH=", request->job.trusted_directories,
                                        ":/usr/local/bin:/usr/bin:/bin", NULL);
    char *environment[] = {path, "HOME=/tmp", "TMPDIR=/tmp", NULL};
    volatile int failure = 0;
    /* NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    pid_t program = vfork();
    if (program == 0) {
        if (confine_limit(RLIMIT_AS, ADDRESSES_PER_BYTE * request->order.terms.memory, NULL)) {
            execve(words[0], (char *const *)words, environment);
        }
        failure = errno;
        _exit(EXIT_FAILURE);
    }
    /* NOLINTEND(clang-analyzer-security.insecureAPI.vfork,clang-analyzer-unix.Vfork) */
    if (failure != 0) {
        errno = failure;
        return -1;
    }
    return program;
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

/* Whether `program` has ended. The orphans that it leaves are this process's children too. */
static bool reap(pid_t program, int *status)
{
    pid_t reaped = 0;
    do {
        reaped = waitpid(-1, status, WNOHANG | __WALL);
    } while (reaped > 0 && reaped != program);
    return reaped == program;
}

static bool watch(pid_t program, uint64_t memory, int lifeline, int *status, GError **error)
{
    struct pollfd waits[] = {{.fd = (int)syscall(SYS_pidfd_open, program, 0), .events = POLLIN},
                             {.fd = lifeline}};
    bool going = true;
    while (going) {
        int ready = poll(waits, G_N_ELEMENTS(waits), WATCH_MILLISECONDS);
        if (ready < 0 || waits[1].revents != 0) {
            going = error_set(error, ECANCELED, "the job was given up");
        } else if (ready == 0 && memory_of_programs() > memory) {
            going = error_set(error, EFBIG, "it used more than %" PRIu64 " MiB of memory",
                              memory >> 20);
        } else if (reap(program, status)) {
            break;
        }
    }
    close(waits[0].fd);
    return going;
}

/* So that nothing changes a file while it is read. Only the cell's processes are in reach. */
static void end_the_rest(void)
{
    g_assert(getpid() == 1);
    do {
        kill(-1, SIGKILL);
    } while (waitpid(-1, NULL, __WALL) > 0);
}

bool cell_run_program(const struct work_request *request, const char *const *words, int lifeline,
                      GError **error)
{
    pid_t program = start(request, words);
    if (program < 0) {
        return error_set(error, ENOEXEC, "cannot run %s: %s", words[0], strerror(errno));
    }
    int status = 0;
    bool ended = watch(program, request->order.terms.memory, lifeline, &status, error);
    end_the_rest();
    if (!ended) {
        return false;
    }
    if (WIFSIGNALED(status)) {
        return error_set(error, EIO, "%s was ended by signal %d (%s)", words[0], WTERMSIG(status),
                         strsignal(WTERMSIG(status)));
    }
    return WEXITSTATUS(status) == 0 || error_set(error, ERROR_DECLINED, "%s exited with status %d",
                                                 words[0], WEXITSTATUS(status));
}
