#include "console/mail/courier.h"

#include "base/file.h"
#include "console/wire.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* For QUIT after the verdict, and for a verdict that is about to come when the daemon stops. */
#define LAST_MOMENT (500 * MILLISECOND)

static json_t *name_or_null(const char *bytes)
{
    return bytes != NULL ? wire_from_name(bytes) : json_null();
}

/* A file in memory, so that neither the disk nor a process list shows the password. */
static int write_order(const struct mail_settings *settings, const struct message *message)
{
    g_autofree char *text = message_encode(message, settings);
    json_auto_t *order =
        json_pack("{so sb so so so ss ss ss}", "server", name_or_null(settings->server), "tls",
                  settings->uses_tls, "ca_file", name_or_null(settings->ca_file), "user",
                  name_or_null(settings->user), "password", name_or_null(settings->password),
                  "from", settings->from, "to", message->to, "text", text);
    g_autoptr(GString) line = wire_line(order);
    int file = memfd_create("mail", MFD_CLOEXEC);
    int code = file >= 0 ? file_write_at(file, line->str, line->len, 0) : 0;
    if (code != 0) {
        close(file);
        errno = code;
        return -1;
    }
    return file;
}

/* Returns 0 or an errno. /proc/self/exe is this very program, also after an upgrade. */
static int spawn(int input, int output, pid_t *process)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    int code = posix_spawn(process, "/proc/self/exe", &actions, NULL,
                           (char *[]){MAIL_COURIER_NAME, NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    return code;
}

/* Returns the pipe from the process, or -1 with errno set. */
static int start(const struct mail_settings *settings, const struct message *message,
                 pid_t *process)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return -1;
    }
    int order = write_order(settings, message);
    int code = order < 0 ? errno : spawn(order, ends[1], process);
    if (order >= 0) {
        close(order);
    }
    close(ends[1]);
    if (code != 0) {
        close(ends[0]);
        errno = code;
        return -1;
    }
    return ends[0];
}

/* Reads until the process ends. Returns false if the deadline came first. */
static bool read_reply(GString *reply, int output, int interrupt, int64_t deadline)
{
    struct pollfd watched[] = {{output, POLLIN, 0}, {interrupt, POLLIN, 0}};
    for (int64_t now; (now = environment_steady_time(&environment_system)) < deadline;) {
        if (poll(watched, G_N_ELEMENTS(watched), (int)((deadline - now) / MILLISECOND) + 1) <= 0) {
            continue;
        }
        int64_t soon = environment_steady_time(&environment_system) + LAST_MOMENT;
        deadline = MIN(deadline, soon);
        watched[1].fd = -1;
        char bytes[4096];
        ssize_t length = watched[0].revents != 0 ? read(output, bytes, sizeof bytes) : -1;
        if (length == 0) {
            return true;
        }
        g_string_append_len(reply, bytes, MAX(length, 0));
    }
    return false;
}

enum verdict courier_deliver(const struct mail_settings *settings, const struct message *message,
                             int interrupt, char **answer)
{
    if (settings->problem != NULL) {
        *answer = g_utf8_make_valid(settings->problem, -1);
        return VERDICT_OUTAGE;
    }
    int64_t deadline = environment_steady_time(&environment_system) + settings->timeout;
    pid_t process = 0;
    int output = start(settings, message, &process);
    if (output < 0) {
        *answer = g_strdup_printf("cannot start a process to send mail: %s", g_strerror(errno));
        return VERDICT_OUTAGE;
    }
    g_autoptr(GString) line = g_string_new(NULL);
    bool has_ended = read_reply(line, output, interrupt, deadline);
    kill(process, SIGKILL);
    waitpid(process, NULL, 0);
    close(output);

    json_auto_t *reply = json_loadb(line->str, line->len, 0, NULL);
    if (wire_text(reply, "answer") != NULL) {
        *answer = g_strdup(wire_text(reply, "answer"));
        return (enum verdict)wire_number(reply, "verdict");
    }
    g_autofree char *server = message_spell(settings->server);
    *answer =
        g_strdup_printf(has_ended ? "the process that talks to %s failed; see the daemon's log"
                                  : "%s did not answer in time; check it, or mail.timeout",
                        server);
    return VERDICT_OUTAGE;
}
