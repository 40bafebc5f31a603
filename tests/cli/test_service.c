/* What a service manager hears from the daemon. */
#include "tests/support/harness.h"

#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static void close_socket(void *manager)
{
    close(*(int *)manager);
    g_free(manager);
}

static int listen_as_manager(const char *name)
{
    int *manager = scratch_keep(g_new(int, 1), close_socket);
    *manager = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = g_strlcpy(address.sun_path, name, sizeof address.sun_path);
    address.sun_path[0] = *name == '@' ? '\0' : '/';
    assert_int_equal(
        bind(*manager, (void *)&address, offsetof(struct sockaddr_un, sun_path) + length), 0);
    return *manager;
}

static const char *next_message(int manager)
{
    char text[1024];
    ssize_t length = 0;
    WAIT_UNTIL((length = recv(manager, text, sizeof text, MSG_DONTWAIT)) > 0);
    return scratch_printf("%.*s", (int)length, text);
}

static void assert_notifies(const char *name)
{
    int manager = listen_as_manager(name);
    struct daemon *a = daemon_new("a");
    const char *const launcher[] = {"env", scratch_printf("NOTIFY_SOCKET=%s", name), NULL};
    a->launcher = launcher;
    daemon_up(a);
    assert_contains(next_message(manager), "STATUS=Opening");
    assert_contains(
        next_message(manager),
        scratch_printf("READY=1\nSTATUS=Site a serves NFS on 127.0.0.1:%d", a->nfs_port));

    scratch_write(a->directory, "banyan.conf", "nonsense", -1);
    daemon_signal(a, SIGHUP);
    assert_contains(next_message(manager), "RELOADING=1\nMONOTONIC_USEC=");
    const char *message = next_message(manager);
    assert_contains(message, "READY=1\n");
    assert_contains(message, "the last reload failed");
    daemon_stop(a);
    assert_contains(next_message(manager), "STOPPING=1\n");
}

static void it_tells_of_its_start_reload_and_stop(void **state G_GNUC_UNUSED)
{
    assert_notifies(scratch_printf("%s/notify", scratch_directory()));
    assert_notifies(scratch_printf("@banyan-test-%d-%u", getpid(), g_random_int()));
}

static const char *log_under(const char *script)
{
    struct daemon *a = daemon_new("a");
    const char *const launcher[] = {"sh", "-c", script, "sh", NULL};
    a->launcher = launcher;
    daemon_up(a);
    scratch_write(a->directory, "banyan.conf", "nonsense", -1);
    daemon_signal(a, SIGHUP);
    WAIT_UNTIL(strstr(daemon_log(a), "stay as they were"));
    return scratch_printf("\n%s", daemon_log(a));
}

static void lines_for_the_journal_carry_their_priority(void **state G_GNUC_UNUSED)
{
    const char *log = log_under("JOURNAL_STREAM=$(stat -Lc %d:%i /proc/self/fd/2) exec \"$@\"");
    assert_contains(log, "\n<6>site a serves");
    assert_contains(log, "\n<3>the settings stay");
    /* The variable is inherited by programs whose output goes elsewhere. */
    assert_contains(log_under("JOURNAL_STREAM=1:1 exec \"$@\""), "\nbanyan: error: the settings");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(it_tells_of_its_start_reload_and_stop),
        harness_test(lines_for_the_journal_carry_their_priority),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
