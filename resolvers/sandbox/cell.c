#include "resolvers/sandbox/cell.h"

#include <fcntl.h>
#include <linux/sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MAX_PROCESSES 64
#define MAX_DESCRIPTORS 256

/* The cell builds its root under the daemon's id, and then takes the other. */
static bool map_ids(pid_t process, const char *name, unsigned daemon, unsigned other)
{
    g_autoptr(GString) map = g_string_new(NULL);
    g_string_append_printf(map, "%u %u 1\n", daemon, daemon);
    if (other != daemon) {
        g_string_append_printf(map, "%u %u 1\n", other, other);
    }
    return confine_set_property(process, name, map->str);
}

static bool map_identity(pid_t process, const struct identity *identity, GError **error)
{
    return ((identity->switches || confine_set_property(process, "setgroups", "deny")) &&
            map_ids(process, "uid_map", geteuid(), identity->uid) &&
            map_ids(process, "gid_map", getegid(), identity->gid)) ||
           confine_failed(error, "map ids in a user namespace");
}

/* Only a process outside can map more ids than its own, so the child waits for that. */
static pid_t fork_and_map(const struct identity *identity, const int mapped[2], GError **error)
{
    struct clone_args how = {.flags = CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWIPC,
                             .exit_signal = SIGCHLD};
    pid_t first = (pid_t)syscall(SYS_clone3, &how, sizeof how);
    char sign = 0;
    if (first < 0) {
        confine_failed(error, "make a user namespace");
    } else if (first > 0 &&
               !(map_identity(first, identity, error) && write(mapped[1], "", 1) == 1)) {
        first = -1;
    }
    close(mapped[1]);
    if (first == 0 && read(mapped[0], &sign, 1) != 1) {
        _exit(EXIT_FAILURE);
    }
    close(mapped[0]);
    return first;
}

pid_t cell_fork(const struct identity *identity, GError **error)
{
    int mapped[2];
    return pipe2(mapped, O_CLOEXEC) == 0 ? fork_and_map(identity, mapped, error) : -1;
}

GPtrArray *cell_run(const struct work_request *request, const struct identity *identity,
                    int lifeline, GError **error)
{
    (void)signal(SIGCHLD, SIG_DFL);
    (void)signal(SIGPIPE, SIG_DFL);
    /* A signal to a process group would otherwise reach the spawner and the other jobs. */
    if (setsid() < 0) {
        confine_failed(error, "start a session");
        return NULL;
    }
    g_auto(GStrv) shown = cell_build_root(request, error);
    bool confined = shown != NULL && identity_assume(identity, error) &&
                    confine_limit(RLIMIT_NPROC, MAX_PROCESSES, error) &&
                    confine_limit(RLIMIT_NOFILE, MAX_DESCRIPTORS, error) &&
                    landlock_confine((const char *const *)shown, error) && filter_programs(error);
    return confined ? cell_do_job(request, lifeline, error) : NULL;
}
