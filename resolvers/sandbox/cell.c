#include "resolvers/sandbox/cell.h"

#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <linux/sched.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_PROCESSES 64
#define MAX_DESCRIPTORS 256

static bool write_setting(pid_t process, const char *name, const char *text)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/%s", process, name);
    int descriptor = open(path, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool done = write(descriptor, text, strlen(text)) >= 0;
    close(descriptor);
    return done;
}

/* The cell builds its root under the daemon's id, and then takes the other. */
static bool map_ids(pid_t process, const char *name, unsigned daemon, unsigned other)
{
    g_autoptr(GString) map = g_string_new(NULL);
    g_string_append_printf(map, "%u %u 1\n", daemon, daemon);
    if (other != daemon) {
        g_string_append_printf(map, "%u %u 1\n", other, other);
    }
    return write_setting(process, name, map->str);
}

static bool map_identity(pid_t process, const struct identity *identity, GError **error)
{
    return ((identity->switches || write_setting(process, "setgroups", "deny")) &&
            map_ids(process, "uid_map", geteuid(), identity->uid) &&
            map_ids(process, "gid_map", getegid(), identity->gid)) ||
           confine_failed(error, "map ids in a user namespace");
}

/* A change of user clears the signal, so this comes after it. The parent may be dead by then. */
static bool die_with_parent(int parent, GError **error)
{
    struct pollfd closed = {.fd = parent};
    return (prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0) == 0 && poll(&closed, 1, 0) == 0) ||
           confine_failed(error, "tie the resolver's life to the daemon's");
}

static bool confine(const struct work_request *request, const struct identity *identity, int parent,
                    GError **error)
{
    /* A signal to a process group would otherwise reach the spawner and the other jobs. */
    if (setsid() < 0) {
        return confine_failed(error, "start a session");
    }
    g_auto(GStrv) shown = cell_build_root(request, error);
    return shown != NULL && identity_assume(identity, error) && die_with_parent(parent, error) &&
           confine_limit(RLIMIT_NPROC, MAX_PROCESSES, error) &&
           confine_limit(RLIMIT_NOFILE, MAX_DESCRIPTORS, error) &&
           landlock_confine((const char *const *)shown, error) && filter_programs(error);
}

static G_NORETURN void be_first_process(const struct work_request *request,
                                        const struct identity *identity, int parent, int reply)
{
    char mapped = 0;
    if (read(parent, &mapped, 1) == 1) {
        GError *error = NULL;
        GPtrArray *results =
            confine(request, identity, parent, &error) ? cell_do_job(request, &error) : NULL;
        message_write_reply(reply, results, error);
    }
    _exit(EXIT_SUCCESS);
}

static bool run(const struct work_request *request, int reply, GError **error)
{
    struct identity identity;
    if (!identity_choose(&request->terms, &identity, error)) {
        return false;
    }
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return confine_failed(error, "make a pipe");
    }
    struct clone_args how = {.flags = CLONE_NEWUSER | CLONE_NEWNS | CLONE_NEWPID | CLONE_NEWIPC,
                             .exit_signal = SIGCHLD};
    pid_t first = (pid_t)syscall(SYS_clone3, &how, sizeof how);
    if (first < 0) {
        return confine_failed(error, "make a user namespace");
    }
    if (first == 0) {
        close(ends[1]);
        be_first_process(request, &identity, ends[0], reply);
    }
    if (!map_identity(first, &identity, error) || write(ends[1], "", 1) != 1) {
        close(ends[1]);
    }
    TEMP_FAILURE_RETRY(waitpid(first, NULL, 0));
    return *error == NULL;
}

void cell_run(const struct work_request *request, int reply)
{
    g_autoptr(GError) error = NULL;
    if (!run(request, reply, &error)) {
        message_write_reply(reply, NULL, error);
    }
}
