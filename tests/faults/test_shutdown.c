/*
 * SIGTERM while the daemon is busy, or while something that it waits for never answers. The times
 * are printed, not judged. tests/mail has the mail server that hangs.
 */
#include "console/hang_up.h"
#include "tests/console/http.h"
#include "tests/faults/scribe.h"

#include <poll.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define LARGE_BYTES ((size_t)24 << 20)

static bool holds(const struct daemon *daemon, const char *name)
{
    g_autofree char *path = g_build_filename(daemon->directory, name, NULL);
    return access(path, F_OK) == 0;
}

/* Only a clean stop leaves no log. */
static void stop_cleanly(struct daemon *daemon)
{
    int64_t start = g_get_monotonic_time();
    daemon_stop(daemon);
    print_message("stopped in %d ms\n", (int)((g_get_monotonic_time() - start) / 1000));
    assert_false(holds(daemon, "banyan.db-wal"));
    assert_null(strstr(daemon_log(daemon), "error"));
}

static struct daemon *start_with_home(const char *name)
{
    struct daemon *daemon = daemon_start(name);
    banyan_ok(daemon, "volume", "create", "home");
    return daemon;
}

static void amid_writes(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct scribe *scribe = scribe_start(a, 0);
    WAIT_UNTIL(scribe_count(scribe) > 100);
    stop_cleanly(a);
    scribe_stop(scribe);
    daemon_up(a);
    scribe_verify(scribe, client_mount(a, "home"));
    banyan_ok(a, "fsck");
}

static bool has_layer(const struct daemon *daemon)
{
    g_autofree char *path = g_build_filename(daemon->directory, "layers", NULL);
    g_autoptr(GDir) layers = g_dir_open(path, 0, NULL);
    return g_dir_read_name(layers) != NULL;
}

static void amid_a_pull_from_a_peer_that_falls_silent(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct daemon *b = daemon_start("b");
    client_write_bytes(client_mount(a, "home"), "/large", scratch_noise(1, LARGE_BYTES),
                       LARGE_BYTES);
    const char *token = g_strchomp(banyan_ok(a, "invite", "home"));
    struct command *join = command_start(command_words(b, WORDS("join", token)));
    WAIT_UNTIL(has_layer(b));
    daemon_signal(a, SIGSTOP);
    stop_cleanly(b);
    command_finish(join);
    daemon_signal(a, SIGCONT);
    daemon_up(b);
    banyan_ok(b, "sync");
    assert_string_equal(daemon_digest(a, "home"), daemon_digest(b, "home"));
    banyan_ok(b, "fsck");
}

static bool is_running(const char *marker)
{
    const void *mark = scratch_mark();
    bool found = command_run(WORDS("pgrep", "-f", marker)).status == 0;
    scratch_release(mark);
    return found;
}

static void while_a_resolver_never_ends(void **state G_GNUC_UNUSED)
{
    const char *programs = scratch_directory();
    const char *program = scratch_write(programs, "stuck", "#!/bin/sh\nsleep 9999; exit 1\n", -1);
    assert_true(chmod(programs, 0755) == 0 && chmod(program, 0755) == 0);
    struct daemon *a = daemon_new("a");
    struct daemon *b = daemon_start("b");
    daemon_add_arguments(a, "--set", scratch_printf("resolvers.trusted_dirs=%s", programs), "--set",
                         "resolvers.timeout=3600");
    daemon_up(a);
    const char *marker = scratch_printf("%s/marker", programs);
    scratch_write(a->directory, "resolvers", scratch_printf("/f stuck %s\n", marker), -1);
    daemon_link("home", a, b);
    client_write(client_mount(a, "home"), "/f", "base");
    banyan_ok(a, "sync");
    banyan_ok(a, "offline");
    client_write(client_mount(a, "home"), "/f", "ours");
    client_write(client_mount(b, "home"), "/f", "theirs");
    banyan_ok(a, "online");
    struct command *sync = command_start(command_words(a, WORDS("sync")));
    WAIT_UNTIL(is_running(marker));
    stop_cleanly(a);
    assert_int_equal(command_finish(sync).status, 1);
    WAIT_UNTIL(!is_running(marker));
}

static void while_console_clients_neither_send_nor_read(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct nfs_context *nfs = client_mount(a, "home");
    client_write(nfs, "/large", "");
    assert_int_equal(nfs_truncate(nfs, "/large", UINT64_C(1) << 40), 0);
    const char *bearer = http_bearer(a);
    int reader = http_send(a, "/api/v1/content?volume=home&path=/large", bearer, NULL);
    const char *promise = scratch_printf("%sContent-Length: 100\r\n", bearer);
    int sender = http_send(a, "/api/v1/fsck", promise, "{");
    assert_int_equal(poll(&(struct pollfd){reader, POLLIN, 0}, 1, -1), 1);
    banyan_ok(a, "status");
    stop_cleanly(a);
    close(reader);
    close(sender);
}

static int connect_to_self(struct address *address, int *accepted)
{
    assert_true(address_parse("127.0.0.1:0", address, NULL));
    int listener = address_listen(address, "a test", NULL);
    int client = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_int_equal(connect(client, &address->any, address_length(address)), 0);
    WAIT_UNTIL((*accepted = accept(listener, NULL, NULL)) >= 0);
    close(listener);
    return client;
}

static void hanging_up_ends_the_connections_of_one_port(void **state G_GNUC_UNUSED)
{
    struct address addresses[2];
    int accepted[2];
    int clients[] = {connect_to_self(&addresses[0], &accepted[0]),
                     connect_to_self(&addresses[1], &accepted[1])};
    hang_up_all(&addresses[0]);
    assert_int_equal(send(accepted[0], "", 1, MSG_NOSIGNAL), -1);
    assert_int_equal(send(accepted[1], "", 1, MSG_NOSIGNAL), 1);
    for (int index = 0; index < 2; index++) {
        close(clients[index]);
        close(accepted[index]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(amid_writes),
        harness_test(amid_a_pull_from_a_peer_that_falls_silent),
        harness_test(while_a_resolver_never_ends),
        harness_test(while_console_clients_neither_send_nor_read),
        harness_test(hanging_up_ends_the_connections_of_one_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
