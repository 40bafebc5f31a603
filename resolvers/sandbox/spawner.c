#include "resolvers/sandbox/spawner.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define SPAWNER_NAME "banyan-sandbox"
#define CONTROL 3
#define CHANNEL_BYTES (CHANNEL_COUNT * sizeof(int))

/* One byte for the kind of job, and its channels. */
struct order {
    uint8_t kind;
    struct iovec part;
    _Alignas(struct cmsghdr) char rights[CMSG_SPACE(CHANNEL_BYTES)];
    struct msghdr message;
};

static void order_init(struct order *order)
{
    memset(order, 0, sizeof *order);
    order->part = (struct iovec){.iov_base = &order->kind, .iov_len = 1};
    order->message.msg_iov = &order->part;
    order->message.msg_iovlen = 1;
    order->message.msg_control = order->rights;
    order->message.msg_controllen = sizeof order->rights;
}

static bool send_order(int control, enum work_kind kind, const int *channels)
{
    struct order order;
    order_init(&order);
    order.kind = kind;
    struct cmsghdr *header = (struct cmsghdr *)order.rights;
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(CHANNEL_BYTES);
    memcpy(CMSG_DATA(header), channels, CHANNEL_BYTES);
    return TEMP_FAILURE_RETRY(sendmsg(control, &order.message, MSG_NOSIGNAL)) == 1;
}

static bool receive_order(enum work_kind *kind, int *channels)
{
    struct order order;
    order_init(&order);
    if (TEMP_FAILURE_RETRY(recvmsg(CONTROL, &order.message, MSG_CMSG_CLOEXEC)) != 1) {
        return false;
    }
    struct cmsghdr *header = CMSG_FIRSTHDR(&order.message);
    if (header == NULL || header->cmsg_len != CMSG_LEN(CHANNEL_BYTES)) {
        return false;
    }
    *kind = order.kind;
    memcpy(channels, CMSG_DATA(header), CHANNEL_BYTES);
    return true;
}

static void fork_worker(const int *channels)
{
    pid_t worker = fork();
    if (worker == 0) {
        close(CONTROL);
        (void)signal(SIGCHLD, SIG_DFL);
        worker_run(channels);
        _exit(EXIT_SUCCESS);
    }
    if (worker < 0) {
        g_autoptr(GError) error = NULL;
        error_set(&error, errno, "cannot start a process: %s", g_strerror(errno));
        message_write_reply(channels[CHANNEL_REPLY], NULL, error);
    }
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
    enum work_kind kind = 0;
    int channels[CHANNEL_COUNT];
    while (receive_order(&kind, channels)) {
        worker_prepare(kind);
        fork_worker(channels);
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
    char **environment = g_new0(char *, 1);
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
    posix_spawn_file_actions_adddup2(&actions, control, CONTROL);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, CONTROL + 1);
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

bool spawner_submit(struct spawner *spawner, enum work_kind kind, const int channels[CHANNEL_COUNT],
                    GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&spawner->lock);
    if (spawner->process != 0 && send_order(spawner->control, kind, channels)) {
        return true;
    }
    stop(spawner);
    int code = start(spawner);
    if (code == 0 && !send_order(spawner->control, kind, channels)) {
        code = errno;
    }
    return code == 0 || error_set(error, EIO, "cannot start the sandbox: %s", g_strerror(code));
}

void spawner_clear(struct spawner *spawner)
{
    stop(spawner);
    g_mutex_clear(&spawner->lock);
}
