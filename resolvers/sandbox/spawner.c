#include "resolvers/sandbox/spawner.h"

#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SPAWNER_NAME "banyan-sandbox"
#define NICENESS 5
#define CHANNEL_BYTES (CHANNEL_COUNT * sizeof(int))

struct envelope {
    struct work_order order;
    struct iovec part;
    _Alignas(struct cmsghdr) char rights[CMSG_SPACE(CHANNEL_BYTES)];
    struct msghdr message;
};

static void envelope_init(struct envelope *envelope)
{
    memset(envelope, 0, sizeof *envelope);
    envelope->part = (struct iovec){&envelope->order, sizeof envelope->order};
    envelope->message.msg_iov = &envelope->part;
    envelope->message.msg_iovlen = 1;
    envelope->message.msg_control = envelope->rights;
    envelope->message.msg_controllen = sizeof envelope->rights;
}

static bool send_order(int control, const struct work_order *order, const int *channels)
{
    struct envelope envelope;
    envelope_init(&envelope);
    envelope.order = *order;
    struct cmsghdr *header = (struct cmsghdr *)envelope.rights;
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(CHANNEL_BYTES);
    memcpy(CMSG_DATA(header), channels, CHANNEL_BYTES);
    return TEMP_FAILURE_RETRY(sendmsg(control, &envelope.message, MSG_NOSIGNAL)) > 0;
}

static bool receive_order(struct work_order *order, int *channels)
{
    struct envelope envelope;
    envelope_init(&envelope);
    if (TEMP_FAILURE_RETRY(recvmsg(WORKER_CONTROL, &envelope.message, MSG_CMSG_CLOEXEC)) <= 0) {
        return false;
    }
    struct cmsghdr *header = CMSG_FIRSTHDR(&envelope.message);
    if (header == NULL || header->cmsg_len != CMSG_LEN(CHANNEL_BYTES)) {
        return false;
    }
    *order = envelope.order;
    memcpy(channels, CMSG_DATA(header), CHANNEL_BYTES);
    return true;
}

/* Workers inherit both: the daemon goes first for the processor, and last when memory runs out. */
static void give_way(void)
{
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + NICENESS);
    confine_set_property(getpid(), "oom_score_adj", "1000");
}

/*
 * Runs before main, so that each program with a sandbox is its own spawner. There is then no second
 * program to find or to install, and none that an upgrade could put out of step with a daemon.
 */
__attribute__((constructor)) static void serve_if_spawner(void)
{
    if (strcmp(program_invocation_name, SPAWNER_NAME) != 0) {
        return;
    }
    prctl(PR_SET_NAME, SPAWNER_NAME);
    (void)signal(SIGCHLD, SIG_IGN);
    (void)signal(SIGPIPE, SIG_IGN);
    give_way();
    struct work_order order;
    int channels[CHANNEL_COUNT];
    while (receive_order(&order, channels)) {
        worker_start(&order, channels);
        for (int i = 0; i < CHANNEL_COUNT; i++) {
            close(channels[i]);
        }
    }
    _exit(EXIT_SUCCESS);
}

/* Only what the program needs to load: the rest may hold secrets. */
static char **spawner_environment(void)
{
    static const char *const kept[] = {"LD_LIBRARY_PATH", "ASAN_OPTIONS", "UBSAN_OPTIONS"};
    /* Each worker would otherwise look up every function again. */
    char **environment = g_environ_setenv(NULL, "LD_BIND_NOW", "1", TRUE);
    for (size_t i = 0; i < G_N_ELEMENTS(kept); i++) {
        const char *value = g_getenv(kept[i]);
        if (value != NULL) {
            environment = g_environ_setenv(environment, kept[i], value, TRUE);
        }
    }
    return environment;
}

static int spawn_self(int control, pid_t *process)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, control, WORKER_CONTROL);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, WORKER_CONTROL + 1);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSID);
    g_auto(GStrv) environment = spawner_environment();
    char *words[] = {SPAWNER_NAME, NULL};
    int code = posix_spawn(process, "/proc/self/exe", &actions, &attributes, words, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

/* Returns 0 or an errno. */
static int start(struct spawner *spawner)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return errno;
    }
    pid_t process = 0;
    int code = spawn_self(ends[1], &process);
    close(ends[1]);
    if (code != 0) {
        close(ends[0]);
        return code;
    }
    spawner->process = process;
    spawner->control = ends[0];
    return 0;
}

static void stop(struct spawner *spawner)
{
    if (spawner->process != 0) {
        close(spawner->control);
        kill(spawner->process, SIGKILL);
        TEMP_FAILURE_RETRY(waitpid(spawner->process, NULL, 0));
        spawner->process = 0;
    }
}

bool spawner_submit(struct spawner *spawner, const struct work_order *order,
                    const int channels[CHANNEL_COUNT], GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&spawner->lock);
    if (spawner->process != 0 && send_order(spawner->control, order, channels)) {
        return true;
    }
    stop(spawner);
    int code = start(spawner);
    if (code == 0 && !send_order(spawner->control, order, channels)) {
        code = errno;
    }
    return code == 0 || error_set(error, EIO, "cannot start the sandbox: %s", g_strerror(code));
}

void spawner_clear(struct spawner *spawner)
{
    stop(spawner);
    g_mutex_clear(&spawner->lock);
}
